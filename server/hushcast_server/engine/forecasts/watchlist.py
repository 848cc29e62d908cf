"""Rank the hospitals by their forecasts, without taking silence for calm.

One missed report changes nothing but what is known of a hospital. From the second, it drops
behind all those that still report, and keeps its forecast as `forecast_if_reported`.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hushcast_server.engine.arrays import Floats, Mask
from hushcast_server.engine.forecasts.distribution import HIGH, LOW, MASSES
from hushcast_server.engine.forecasts.outlook import Outlook, chances_highest
from hushcast_server.engine.forecasts.storage import Counts, Singles, double, single

FORGIVEN = 1
# The chance of a report after 0, 1, 2 and more silent rounds, before a study has shown its own.
_PRIOR, _PRIOR_WEIGHT, _MEMORY = np.array([0.98, 0.7, 0.4, 0.1]), 10.0, 0.98
# A logistic distribution's 90% interval is this many times its scale.
_LOGISTIC_WIDTH = 2 * np.log(19)
# Forecasts have a longer upper tail than a logistic. Fitted to the six panels of COVID beds.
_CONTEST_STRETCH = 1.25
_SURE, _LEAST_SCALE = 0.999, 1e-9


@dataclass(frozen=True)
class Attendance:
    """Running counts of reports, and of rounds, by how long the expert had been silent."""

    counts: Floats

    @classmethod
    def start(cls, runs: int, experts: int) -> Self:
        return cls(np.zeros((2, runs, len(_PRIOR))))

    def after(self, silent_for: Counts, present: Mask) -> "Attendance":
        groups = silent_for.clip(max=len(_PRIOR) - 1)[..., None] == np.arange(len(_PRIOR))
        counts = np.stack([(groups & present[..., None]).sum(axis=1), groups.sum(axis=1)])
        return Attendance(_MEMORY * self.counts + counts)

    def chance(self, silent_for: Counts) -> Floats:
        rates = (self.counts[0] + _PRIOR_WEIGHT * _PRIOR) / (self.counts[1] + _PRIOR_WEIGHT)
        # One that has never reported, at -1, falls in the last group.
        return np.take_along_axis(rates, silent_for.clip(max=len(_PRIOR) - 1), axis=1)


@dataclass(frozen=True)
class Standing:
    """The coming round's forecast. Arrays are (runs, experts)."""

    forecast: Floats
    """The mean."""
    low: Floats
    high: Floats
    own_scale: Singles
    """The logistic scale of the part of the error that is not common to all."""
    chance_reported: Singles
    silent_for: Counts

    def ranked(self, active: Mask) -> Mask:
        """The active experts that still report or, if there are none, the last to have done."""
        silence = np.where(self.silent_for < 0, np.inf, self.silent_for)
        least = silence.min(axis=1, keepdims=True, where=active, initial=np.inf)
        ranked: Mask = active & (silence <= np.maximum(least, FORGIVEN))
        return ranked

    def outlook(self, active: Mask) -> Outlook:
        ranked = self.ranked(active)
        highest = np.zeros_like(self.forecast)
        if active.any():
            scale = double(self.own_scale) + _LEAST_SCALE
            highest = chances_highest(self.forecast, scale, np.where(ranked, _SURE, 0.0))
        return Outlook(
            forecast=self.forecast * ranked,
            low=self.low * active,
            high=self.high * active,
            chance_highest=highest,
            chance_reported=double(self.chance_reported) * active,
            forecast_if_reported=self.forecast * active,
        )


def standing(
    quantiles: Floats, together: Floats, silent_for: Counts, attendance: Attendance
) -> Standing:
    """`together` is the share of each forecast's variance that is common to all."""
    low, high = quantiles[..., LOW], quantiles[..., HIGH]
    own_scale = _CONTEST_STRETCH * (high - low) / _LOGISTIC_WIDTH * np.sqrt(1 - together)
    chance = attendance.chance(silent_for)
    return Standing(
        (quantiles @ MASSES).clip(low, high),
        low,
        high,
        single(own_scale),
        single(chance),
        silent_for,
    )
