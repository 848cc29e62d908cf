"""Print the costs in docs/choosing-mu.md: `python -m benchmarks.choosing_mu FOLDER`.

FOLDER holds the site,week,cases,beds files named below.
"""

import math
import sys
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from hushcast_server.backtest import History, read_history, score_forecasts

LEVELS = (1.0, 0.5, 0.25, 0.125)
HOSPITAL_BEDS = 300


def hospital_sized(states):
    """Each state as one hospital, which gets each admission with its share of the state's beds."""
    cases, beds = np.nan_to_num(states.cases).astype(int), np.nan_to_num(states.beds, nan=np.inf)
    kept = np.random.default_rng(0).binomial(cases, np.minimum(1, HOSPITAL_BEDS / beds))
    sizes = np.full(len(states.sites), HOSPITAL_BEDS)
    return History.from_census(np.where(states.present, kept, np.nan), sizes, min_cases=0)


def extra_error(history):
    """The interval score at each level, as a ratio to that of the same model with no noise."""
    exact = score_forecasts(history, math.inf, runs=1).overall.score
    return [score_forecasts(history, mu, runs=4).overall.score / exact for mu in LEVELS]


def main(folder):
    hospitals, states = (
        [read_history(folder / f"{name}{ending}.csv") for name in names]
        for names, ending in (
            (("texas", "new_york", "california", "new_mexico"), "_hospitals"),
            (("nhsn_flu", "nhsn_rsv", "nhsn_covid"), ""),
        )
    )
    groups = {
        "Census, by hospital": hospitals,
        f"Admissions, by hospital of {HOSPITAL_BEDS} beds": [*map(hospital_sized, states)],
        "Admissions, by state": states,
    }
    print("| Counts | Mean count |", " | ".join(f"{mu:g}" for mu in LEVELS), "|")
    for name, panels in groups.items():
        mean = np.mean([np.nanmean(panel.cases) for panel in panels])
        ratios = map(geometric_mean, zip(*map(extra_error, panels), strict=True))
        print(f"| {name} | {mean:.1f} |", " | ".join(f"{r - 1:+.0%}" for r in ratios), "|")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
