"""Which forecasts are scored, and the naive baseline, which sees the true values."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hushcast_server.backtest.history.panel import History
from hushcast_server.engine import HORIZONS
from hushcast_server.engine.arrays import Floats
from hushcast_server.engine.forecasts.distribution import LEVELS, interval_score

FIRST_ROUND, LEAST_REPORTS = 12, 6
_DEPTHS = np.abs(2 * LEVELS - 1)


@dataclass(frozen=True)
class Targets:
    """What the forecasts made before one round are scored on. Arrays are (horizons, sites)."""

    round: int
    shares: Floats
    weights: Floats
    """The target round's beds, or 1 where there are none, and 0 if the forecast is not scored."""


def targets(history: History) -> Iterator[Targets]:
    beyond = np.zeros((HORIZONS, len(history.sites)))
    sizes = np.where(history.present, 1.0 if history.beds is None else history.beds, 0.0)
    shares, sizes = np.vstack([history.gains, beyond]), np.vstack([sizes, beyond])
    eligible = history.present & (history.present.cumsum(axis=0) >= LEAST_REPORTS)
    for now in range(FIRST_ROUND, len(history.gains)):
        ahead = slice(now, now + HORIZONS)
        yield Targets(now, shares[ahead], sizes[ahead] * eligible[now - 1])


def baseline_scores(history: History) -> Floats:
    """The baseline's total interval score at each horizon.

    Its median is the last true share. Its quantile at level p lies above or below that by the
    |2p − 1| quantile, by nearest rank, of the site's past absolute changes over the horizon.
    """
    shares = np.where(history.present, history.gains, np.nan).T
    changes = np.full((HORIZONS, *shares.shape), np.nan)
    for horizon, table in enumerate(changes, 1):
        table[:, horizon:] = np.abs(shares[:, horizon:] - shares[:, :-horizon])
    counts, totals = np.isfinite(changes).cumsum(axis=2), np.zeros(HORIZONS)
    for target in targets(history):
        past = changes[..., : target.round]
        past.sort(axis=2)  # In place: all but the newest are in order, and NaN goes last.
        ranks = np.rint(_DEPTHS * (counts[..., target.round - 1, None] - 1).clip(0)).astype(int)
        spreads = np.nan_to_num(np.take_along_axis(past, ranks, axis=2))
        last = history.gains[target.round - 1, :, None]
        quantiles = (last + np.sign(LEVELS - 0.5) * spreads).clip(0, 1)
        totals += (interval_score(quantiles, target.shares) * target.weights).sum(axis=1)
    return totals
