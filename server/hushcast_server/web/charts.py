"""The geometry of the dashboard's charts. The templates draw them as SVG."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from hushcast_server.accounting.figures import Curve, Series

_LEAST_LOG_DELTA = -10


@dataclass(frozen=True)
class Scale:
    """Maps a range of values to 0 to 100."""

    low: float
    high: float

    @classmethod
    def covering(cls, values: Iterable[float]) -> "Scale":
        """Zero is always in view, so that bars can be compared by length."""
        ends = [0.0, *values]
        return cls(min(ends), max(*ends, 1e-9))

    def __call__(self, value: float) -> float:
        return round(100 * (value - self.low) / (self.high - self.low), 2)


@dataclass(frozen=True)
class Chart:
    """Ticks and points lie in a square of side 100, with y measured downwards."""

    title: str
    x_label: str
    y_label: str
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    lines: list[list[tuple[float, float]]]


def trade_off(curves: Sequence[Curve]) -> Chart:
    across, up = Scale(0, 1), Scale(0, 1)
    ticks = [(across(step / 4), f"{step / 4:.0%}") for step in range(5)]
    return Chart(
        "What the best attacker can do",
        "False alarms",
        "Hits",
        ticks,
        [(100 - place, label) for place, label in ticks],
        # With y measured downwards, plotting misses draws hits upwards.
        [_points(curve.trade_off, across, up) for curve in curves],
    )


def profile(curves: Sequence[Curve]) -> Chart:
    last = max(curve.profile.x[-1] for curve in curves) or 1.0
    step = 10 ** math.floor(math.log10(last))
    step *= 2 if last / step > 6 else 0.5 if last / step < 2.5 else 1
    across, down = Scale(0, last), Scale(0, _LEAST_LOG_DELTA)

    def height(delta: float) -> float:
        return down(math.log10(max(delta, 10.0**_LEAST_LOG_DELTA)))

    return Chart(
        "δ at each ε",
        "ε",
        "δ",
        [(across(step * count), f"{step * count:g}") for count in range(int(last / step) + 1)],
        [(down(power), f"1e{power}" if power else "1") for power in range(0, -11, -2)],
        [_points(curve.profile, across, height) for curve in curves],
    )


def _points(
    series: Series, across: Scale, down: Callable[[float], float]
) -> list[tuple[float, float]]:
    return [(across(x), down(y)) for x, y in zip(series.x, series.y, strict=True)]
