"""A made-up winter, for a demo with no file: three diseases in the same twelve hospitals."""

from datetime import date, timedelta

import numpy as np

from hushcast_server.backtest import History
from hushcast_server.demo.script import Script
from hushcast_server.engine.arrays import Floats

_WEEKS = 26
# Each hospital's name, region and beds.
_HOSPITALS = (
    ("Harbor General", "Coast", 480),
    ("Bayside Medical Center", "Coast", 310),
    ("Lighthouse Community", "Coast", 120),
    ("Dunes Memorial", "Coast", 64),
    ("Riverside University", "Valley", 520),
    ("Orchard Regional", "Valley", 260),
    ("Millbrook Hospital", "Valley", 140),
    ("Meadow County", "Valley", 48),
    ("Summit Regional", "Highlands", 230),
    ("Pine Ridge Medical", "Highlands", 150),
    ("Lakeview Hospital", "Highlands", 90),
    ("Granite Falls", "Highlands", 36),
)
_SITES = [f"Simulated hospital {number:02}" for number in range(1, len(_HOSPITALS) + 1)]
_BEDS = np.array([beds for _, _, beds in _HOSPITALS])
# How many weeks after the coast a wave reaches each region.
_LAG = np.array([{"Coast": 0, "Valley": 2, "Highlands": 4}[region] for _, region, _ in _HOSPITALS])
_PROFILES: dict[str, dict[str, str | None]] = {
    site: {"display_name": name, "region": region, "contact": f"reports{number}@example.org"}
    for number, (site, (name, region, _)) in enumerate(zip(_SITES, _HOSPITALS, strict=True), 1)
}
_OFTEN_LATE, _MISTYPES, _GOES_QUIET = 6, 8, 11


def simulate(today: date) -> list[Script]:
    """COVID in mid-surge, then flu and RSV from later on. The last week has just ended."""
    rng = np.random.default_rng(2020)
    this_sunday = today - timedelta(days=today.isoweekday() % 7)
    weeks = [this_sunday - timedelta(weeks=back) for back in range(_WEEKS, 0, -1)]

    def counts(floor: float, *waves: tuple[float, float]) -> Floats:
        """Each wave is the week of its peak on the coast, and its height as a share of beds."""
        share = np.full((_WEEKS, len(_SITES)), floor)
        for peak, height in waves:
            since = np.arange(_WEEKS)[:, None] - peak - _LAG - rng.normal(0, 0.8, len(_SITES))
            share += height * rng.uniform(0.7, 1.3, len(_SITES)) * np.exp(-((since / 4.5) ** 2))
        cases = rng.binomial(_BEDS, share).astype(float)
        cases[-3:, _GOES_QUIET] = np.nan
        return cases

    def history(cases: Floats, since: int = 0) -> History:
        days = weeks[since:]
        return History.from_census(cases[since:], _BEDS, sites=_SITES, weeks=days, min_cases=0)

    return [
        Script(
            "simulated-epidemic",
            history(counts(0.02, (6, 0.1), (28.5, 0.45))),
            _PROFILES,
            "COVID-19 (simulated)",
            threshold=0.2,
            late=frozenset((_WEEKS - back, _OFTEN_LATE) for back in (2, 4, 6, 9, 11)),
            mistyped=frozenset({(_WEEKS - 1, _MISTYPES)}),
        ),
        Script(
            "simulated-flu",
            history(counts(0.004, (20, 0.1)), since=12),
            _PROFILES,
            "Flu (simulated)",
        ),
        Script(
            "simulated-rsv",
            history(counts(0.003, (16, 0.05)), since=12),
            _PROFILES,
            "RSV (simulated)",
        ),
    ]
