"""A made-up epidemic, for a demo with no file."""

from datetime import date, timedelta

import numpy as np

from hushcast_server.backtest import History

_SITES = 12
_WEEKS = 26


def simulate(today: date) -> History:
    """Two waves that reach each hospital at its own time. The last week has just ended."""
    rng = np.random.default_rng(2020)
    week = np.arange(_WEEKS)[:, None]
    beds = np.round(np.exp(rng.uniform(np.log(30), np.log(500), _SITES)))
    share = np.full((_WEEKS, _SITES), 0.02)
    for peak in (0.3 * _WEEKS, 0.85 * _WEEKS):
        arrival = peak + rng.normal(0, 3.5, _SITES)
        share += rng.uniform(0.08, 0.35, _SITES) * np.exp(-(((week - arrival) / 4) ** 2))
    cases = rng.binomial(beds.astype(int), share).astype(float)
    cases[rng.random(cases.shape) < 0.01] = np.nan
    this_sunday = today - timedelta(days=today.isoweekday() % 7)
    return History.from_census(
        cases,
        beds,
        sites=[f"Simulated hospital {number:02}" for number in range(1, _SITES + 1)],
        weeks=[this_sunday - timedelta(weeks=back) for back in range(_WEEKS, 0, -1)],
        min_cases=0,
    )
