"""Axes: where a value lies, and which values get a label."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date

_MOST_DATES = 8
_DAY_STEPS = (1, 2, 7, 14)
_MONTH_STEPS = (1, 2, 3, 6, 12, 24, 60, 120, 600, 2400)


@dataclass(frozen=True)
class Axis:
    """Maps a range of values to 0 to 100."""

    low: float
    high: float
    label: str = ""
    ticks: dict[float, str] = field(default_factory=dict)

    def __call__(self, value: float) -> float:
        return round(100 * (value - self.low) / (self.high - self.low), 2)


def covering(values: Iterable[float]) -> Axis:
    """Zero is always in view, so that bars can be compared by length."""
    ends = [0.0, *values]
    return Axis(min(ends), max(*ends, 1e-9))


def from_zero(most: float, label: str, name: Callable[[float], str]) -> Axis:
    """It ends at `most`, and has up to five round steps on the way."""
    most = most if most > 0 else 1.0
    unit = 10.0 ** math.floor(math.log10(most / 6))
    step = next(unit * size for size in (1, 2, 5, 10) if 6 * unit * size > most)
    values = [step * count for count in range(math.floor(most / step + 1e-9) + 1)]
    return Axis(0, most, label, {value: name(value) for value in values})


def dates(first: date, last: date, label: str) -> Axis:
    """Its values are ordinal days. It names days over a short span, and months over a long one."""
    low, high = first.toordinal(), last.toordinal()
    if low == high:
        return Axis(low - 1, high + 1, label, {low: f"{first.day} {first:%b}"})
    for step in _DAY_STEPS:
        if (high - low) // step < _MOST_DATES:
            days = map(date.fromordinal, range(low, high + 1, step))
            return Axis(low, high, label, {day.toordinal(): f"{day.day} {day:%b}" for day in days})
    months = range(12 * first.year + first.month - (first.day == 1), 12 * last.year + last.month)
    step = next(step for step in _MONTH_STEPS if len(months) <= step * _MOST_DATES)
    starts = [date(month // 12, month % 12 + 1, 1) for month in months if month % step == 0]
    pattern = "%Y" if step >= 12 else "%b %Y"
    return Axis(low, high, label, {day.toordinal(): f"{day:{pattern}}" for day in starts})
