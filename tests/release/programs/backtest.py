"""A seeded backtest of every row that the first release had, with its learners."""

import json

import numpy as np

from hushcast_server.backtest import History, backtest

rng = np.random.default_rng(0)
beds = np.array([12, 40, 120, 300, 75])
cases = rng.binomial(beds, 0.2 + 0.15 * np.sin(np.arange(30)[:, None] / 4 + np.arange(5))) * 1.0
cases[rng.random(cases.shape) < 0.1] = np.nan
history = History.from_census(cases, beds, min_cases=0)
rows = ["rw-meta", "best-linear", "rw-ftpl", "rw-adabatch", "central-min-noise"]
rows += ["central-min-regret", "best-static", "last-leader", "perfect-foresight"]
common = {"mu": [1, np.inf], "calibration": ["per-site", "uniform", "vector"], "runs": 3, "seed": 1}
found = [
    backtest(history, algorithms=rows, **common),
    backtest(history, algorithms="adaptive", learners="variance-aware", **common),
]
print(json.dumps([row.to_dict() for one in found for row in one.results]))
