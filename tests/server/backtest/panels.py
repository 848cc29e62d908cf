"""Small made-up histories."""

import numpy as np

from hushcast_server.backtest import History
from tests.servers import week


def census(weeks=30, sites=5, seed=0):
    """Cases and beds in waves that pass from site to site, with a few absent reports."""
    rng = np.random.default_rng(seed)
    beds = np.tile(rng.integers(20, 300, sites).astype(float), (weeks, 1))
    phases = np.arange(weeks)[:, None] / 5 + rng.uniform(0, 6, sites)
    cases = np.round(beds * (0.4 + 0.3 * np.sin(phases)))
    cases[rng.random(cases.shape) < 0.05] = np.nan
    return cases, beds


def history(**shape):
    return History.from_census(*census(**shape), min_cases=0)


def tidy_lines(**shape):
    cases, beds = census(**shape)
    return ["site,week,cases,beds"] + [
        f"site-{site},{week(number)},{cases[number, site]},{beds[number, site]}"
        for number, site in np.ndindex(cases.shape)
    ]


def write(folder, lines, name="history.csv"):
    (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return folder / name
