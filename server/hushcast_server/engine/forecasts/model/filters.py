"""Each hospital's level, by local-level Kalman filters that know each report's noise.

Some filters ride the common curve and some ignore it; each kind comes fast, middling and slow.
A round's change has a part in proportion to the level and a counting part in 1/beds, so nothing
here has a scale of its own. A wild report is held back until the next one bears it out.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from hushcast_server.engine.arrays import Floats, Mask, Reports
from hushcast_server.engine.forecasts.distribution import HORIZONS
from hushcast_server.engine.forecasts.model.curve import Curve
from hushcast_server.engine.forecasts.storage import (
    TINY,
    Counts,
    Halves,
    Singles,
    double,
    half,
    pooled,
    pushed,
    single,
)

# A row for each filter. The first is the anchor, from which every forecast is an offset.
_BANK = np.array(
    [
        # rides the curve; relative change; counting variance in the change, and in the report
        [1, 0.25, 0.60, 0.1],
        [1, 0.14, 0.10, 0.6],
        [1, 0.04, 0.005, 1.0],
        [0, 0.40, 1.50, 0.0],
        [0, 0.10, 0.10, 0.6],
        [0, 0.02, 0.003, 1.0],
    ]
)
FILTERS = len(_BANK)
_RIDES, _CHANGE, _COUNTED_CHANGE, _COUNTED_REPORT = (column[:, None, None] for column in _BANK.T)
# Slow filters take a report's departure for passing jitter, of this size relative to the level.
_JITTER = np.array([0.03, 0.12, 0.2, 0.0, 0.15, 0.3])[:, None, None]
# Where beds are unknown, an expert at the common level is taken to count this many.
_ASSUMED_COUNT = 50.0
_USUAL_CHANGE = 0.2
_RETURN_TO_OWN, _RETURN_TO_COMMON = 0.12, 0.015
_LEAST_GRAIN, _LEAST_VARIANCE, _MOST_VARIANCE = 1e-9, 1e-20, 1e6
# All that is assumed of a share before any report: its mean and variance.
_FIRST_LEVEL, _FIRST_VARIANCE = 0.1, 0.09
_FIRST_DOUBT = np.array([4, 1, 0.5, 4, 4, 4])[:, None, None]
_OWN_MEMORY, _COMMON_MEMORY, _MOST_SQUARED_ERROR = 0.92, 0.85, 16.0
# A wild report is this many standard deviations out, and this many times too high or too low.
_WILD_DEVIATIONS, _WILD_FACTOR, _WILD_FACTOR_LOW = 4.0, 2.5, 5.0
_REPORTS_BEFORE_LOW = 3
# A count above the beds is cut to them, so near this share any factor is enough.
_FULL = 0.9


@dataclass(frozen=True)
class Round:
    """A round's reports as the model believes them. Arrays are (runs, experts)."""

    values: Floats
    variances: Floats
    """Finite. Both are 0 where there is no report."""
    present: Mask
    used: Mask
    """Present, and not held back as wild."""


@dataclass(frozen=True)
class Filters:
    """Arrays end in (runs, experts), or in (runs, 1) if they are common to all."""

    curve: Curve
    levels: Singles
    variances: Singles
    errors: Halves
    """Each filter's running mean absolute error, in standard deviations of the anchor's."""
    common_errors: Floats
    volatility: Singles
    """Running sums of squared change less noise, in units of the expected, and of weights."""
    common_volatility: Floats
    breadth: Floats
    """In the last two rounds, the typical expert's departure from the curve, and their spread."""
    common_level: Floats
    recent: Singles
    """The last rounds' reports, newest first, with the anchor for any that is lacking."""
    peak: Singles
    noise: Singles
    """The variance of the latest report."""
    beds: Singles
    """The latest, or 0 if unknown."""
    usual_beds: Singles
    """Their running geometric mean."""
    reports: Counts
    silent_for: Counts
    held: Singles
    """The latest report, if it is held back."""
    wild: NDArray[np.int8]
    """1 if the latest report is held back as too high, and -1 as too low."""

    @classmethod
    def start(cls, runs: int, experts: int) -> Self:
        def zeros(*leading: int) -> Floats:
            return np.zeros((*leading, runs, experts))

        return cls(
            curve=Curve.start(runs),
            levels=single(zeros(FILTERS) + _FIRST_LEVEL),
            variances=single(zeros(FILTERS) + _FIRST_VARIANCE),
            errors=half(zeros(FILTERS) + 0.7),
            common_errors=np.full((FILTERS, runs, 1), 0.7),
            volatility=single(zeros(2)),
            common_volatility=np.zeros((2, runs, 1)),
            breadth=np.zeros((2, 2, runs, 1)),
            common_level=np.full((runs, 1), _FIRST_LEVEL),
            recent=single(zeros(HORIZONS + 1)),
            peak=single(zeros()),
            noise=single(zeros()),
            beds=single(zeros()),
            usual_beds=single(zeros()),
            reports=zeros().astype(np.int32),
            silent_for=zeros().astype(np.int32) - 1,
            held=single(zeros()),
            wild=zeros().astype(np.int8),
        )

    @cached_property
    def anchor(self) -> Floats:
        return double(self.levels[0]).clip(0, 1)

    @cached_property
    def grain(self) -> Floats:
        """One patient, as a share."""
        return _grain(double(self.usual_beds), self.common_level)

    @cached_property
    def unit(self) -> Floats:
        """Roughly the standard deviation of the anchor as a forecast of the coming round."""
        change = _usual_change(self.anchor, self.grain, self.common_level)
        return double(np.sqrt(self.liveliness()[0] * change + self.variances[0]))

    @property
    def exposure(self) -> Floats:
        """From 0 to 1: how far an expert's errors follow the level, and not chance or noise."""
        relative = (_USUAL_CHANGE * (self.anchor + 0.1 * self.common_level)) ** 2
        usual = _usual_change(self.anchor, self.grain, self.common_level)
        return double((relative / (usual + self.variances[0])) ** 0.25)

    @property
    def sizes(self) -> Floats:
        """What turns a share into patients: beds, 1 if they are unknown, and 0 before a report."""
        return np.where(self.beds > 0, double(self.beds), self.reports > 0)

    @property
    def fresh(self) -> Mask:
        """Who has just sent a report that was believed."""
        fresh: Mask = (self.silent_for == 0) & (self.wild == 0)
        return fresh

    @property
    def bed_change(self) -> Floats:
        """The logarithm of the latest beds over the usual. Beds come free of noise."""
        return np.log((double(self.beds) + TINY) / (double(self.usual_beds) + TINY)).clip(-1, 1)

    def estimate(self) -> tuple[Floats, Floats]:
        """The anchor and unit for the round just taken in. With no noise, they are its report."""
        anchor, unit = self.anchor, self.unit
        gain = self.fresh * unit**2 / (unit**2 + self.noise)
        spread = np.where(self.fresh, np.sqrt(gain * self.noise), unit)
        return (anchor + gain * (self.recent[0] - anchor)).clip(0, 1), spread

    def liveliness(self) -> tuple[Floats, Floats]:
        """Each expert's variance of change over the usual, and that of all of them."""
        common = (self.common_volatility[0] + 1) / (self.common_volatility[1] + 1)
        common = common.clip(0.01, 10)
        own = (self.volatility[0] + 3 * common) / (self.volatility[1] + 3)
        return own.clip(common / 4, 20), common

    def after(self, reports: Reports) -> tuple["Filters", Round]:
        present = np.broadcast_to(np.isfinite(reports.variances), reports.values.shape)
        noise = np.where(present, reports.variances.clip(_LEAST_VARIANCE, _MOST_VARIANCE), 0.0)
        sigma = np.sqrt(noise)
        values = np.where(present, reports.values.clip(-6 * sigma, 1 + 6 * sigma), 0.0)
        beds = double(self.beds)
        if reports.beds is not None:
            beds = np.where(present & (reports.beds > 0), reports.beds.clip(max=1e12), beds)
        sizes = np.where(beds > 0, beds, 1.0)
        known = self.reports > 0
        common = self._opening_level(values, noise, sizes * present)
        grain = _grain(beds, common)
        before = np.where(self.usual_beds > 0, self.usual_beds, beds)
        usual_beds = np.where(present, np.sqrt(before * beds), before)
        usual_grain = _grain(usual_beds, common)

        unit = self.unit
        wild, surged = self._screen(values, noise, present & known, unit)
        used = present & (wild == 0)
        growth, doubt = self._growth(values, noise, unit, sizes * (used & known))

        levels, variances = double(self.levels), double(self.variances)
        factors = 1 + _RIDES * np.expm1(growth)
        levels += (factors - 1) * levels.clip(0)
        variances *= factors**2
        # Until it reports, an expert is taken for one like the rest.
        common = (common * np.exp(growth)).clip(0, 1)
        vague = (common + np.sqrt(pooled(noise, sizes * present))) ** 2
        vague = np.where(vague > 0, vague, _FIRST_VARIANCE).clip(max=_FIRST_VARIANCE)
        levels[1] += _RETURN_TO_OWN * (levels[2] - levels[1])
        levels[2] += _RETURN_TO_COMMON * (common - levels[2])
        variances[1] += _RETURN_TO_OWN * (variances[2] - variances[1])
        evident = (values - 2 * sigma).clip(0, 1) * used
        levels = np.where(known, levels, common)
        variances = np.where(known, variances, _FIRST_DOUBT * vague.clip(evident**2))
        variances += surged * (values - levels) ** 2

        misses = values - levels
        height = np.maximum(levels[1].clip(0, 1), (levels[0].clip(0, 1) + evident) / 2)
        relative, counted = (height + 0.1 * common) ** 2, _counting(height, usual_grain)
        variances = (variances + _CHANGE**2 * relative + _COUNTED_CHANGE * counted).clip(max=1)
        blur = noise + _JITTER**2 * relative + _COUNTED_REPORT * _counting(height, grain)
        gains = used * variances / (variances + blur)
        levels = (levels + gains * misses).clip(-1, 2)
        variances *= 1 - gains

        scored = used & known
        deviations = misses / np.sqrt(unit**2 + noise)
        weights = scored * unit**2 / (unit**2 + noise)
        errors = np.abs(deviations).clip(max=4)
        say = weights * np.sqrt(sizes * unit)
        say /= pooled(say, 1.0 * scored) + TINY
        heard = scored.sum(axis=1, keepdims=True)
        common_rate = 0.1 * heard / (heard + 3)
        typical = pooled(deviations[0].clip(-2, 2), weights)
        breadth = np.stack([typical, pooled(errors[0], weights)])
        volatility = self._volatility(values, noise, scored, grain)

        new_anchor = levels[0].clip(0, 1)
        count = self.reports + present
        silent_for = np.where(present, 0, self.silent_for + known)
        current = sizes * (count > 0) * 0.8 ** silent_for.clip(0, 200)
        begun = (count > 0).any(axis=1, keepdims=True)
        common = np.where(begun, pooled(levels[0], current).clip(0, 1), common)
        floor = 0.3 * pooled(grain, current) + np.sqrt(_mean_variance(variances[0], current))
        recent = pushed(np.where(used, values, new_anchor), self.recent)
        recent[1] = np.where(surged, self.held, recent[1])
        filters = Filters(
            curve=self.curve.after(growth, doubt, begun * np.log(common + floor + TINY), 1 * begun),
            levels=single(levels),
            variances=single(variances),
            errors=half(self.errors + (1 - _OWN_MEMORY) * scored * (errors - self.errors)),
            common_errors=self.common_errors
            + common_rate * (pooled(errors, say) - self.common_errors),
            volatility=single(self.volatility * np.where(scored, _OWN_MEMORY, 1) + volatility),
            common_volatility=self.common_volatility * np.where(heard, _COMMON_MEMORY, 1)
            + volatility.sum(axis=-1, keepdims=True),
            breadth=pushed(breadth, self.breadth),
            common_level=common,
            recent=np.where(known, recent, recent[0]),
            peak=single(np.maximum(0.99 * double(self.peak), new_anchor * (count > 0))),
            noise=single(np.where(present, noise, self.noise)),
            beds=single(beds),
            usual_beds=single(usual_beds),
            reports=count.astype(np.int32),
            silent_for=silent_for.astype(np.int32),
            held=single(np.where(present, values * (wild != 0), self.held)),
            wild=np.where(present, wild, self.wild).astype(np.int8),
        )
        return filters, Round(values, noise, present, used)

    def _opening_level(self, values: Floats, noise: Floats, sizes: Floats) -> Floats:
        """The common level before this round. For a study's first reports it is their mean."""
        trust = _FIRST_VARIANCE / (_FIRST_VARIANCE + _mean_variance(noise, sizes))
        first = (_FIRST_LEVEL + trust * (pooled(values, sizes) - _FIRST_LEVEL)).clip(0, 1)
        opening = (self.curve.rounds == 0) & sizes.any(axis=1, keepdims=True)
        return np.where(opening, first, self.common_level)

    def _screen(
        self, values: Floats, noise: Floats, judged: Mask, unit: Floats
    ) -> tuple[Floats, Mask]:
        """Which reports are wild, as 1 or -1, and which bear out a wild one before them."""
        anchor, spread = self.anchor, np.sqrt(unit**2 + noise)
        # When most hospitals leap together, none of them has mistyped.
        shift = pooled(((values - anchor) / spread).clip(-3, 3), double(judged))
        heard = judged.sum(axis=1, keepdims=True)
        shift *= heard / (heard + 2)
        expected = (anchor + shift * unit).clip(0, 1)
        margin = _WILD_DEVIATIONS * spread * np.maximum(np.abs(shift), 1)
        high = (values > expected + margin) & (values > (_WILD_FACTOR * expected).clip(max=_FULL))
        # Changes are in proportion to the level, so a fall to a tenth is fewer deviations.
        low = values + 2 * np.sqrt(noise) < expected / _WILD_FACTOR_LOW
        low &= (values < expected - 0.7 * margin) & (self.reports >= _REPORTS_BEFORE_LOW)
        wild = judged * (1.0 * high - low)
        nearer = np.abs(values - self.held) < np.abs(values - expected)
        surged = judged & (self.wild != 0) & (nearer | (wild == self.wild))
        return wild * ~surged, surged

    def _growth(
        self, values: Floats, noise: Floats, unit: Floats, sizes: Floats
    ) -> tuple[Floats, Floats]:
        variance = _mean_variance(noise + unit**2 / 2, sizes)
        floor = np.sqrt(variance) + TINY
        before = pooled(double(self.levels[0]), sizes).clip(0) + floor
        ratio = (pooled(values, sizes).clip(0) + floor) / before
        heard = sizes.any(axis=1, keepdims=True)
        return self.curve.measure(ratio, np.where(heard, variance / before**2, np.inf))

    def _volatility(self, values: Floats, noise: Floats, scored: Mask, grain: Floats) -> Floats:
        """This round's term of each running sum."""
        usual = _usual_change(self.anchor, grain, self.common_level)
        blur = noise + self.variances[0]
        weights = scored * (usual / (usual + blur)) ** 2
        squares = np.minimum((values - self.anchor) ** 2, _MOST_SQUARED_ERROR * (usual + blur))
        return np.stack([weights * (squares - blur) / usual, weights])


def _grain(beds: Floats, common: Floats) -> Floats:
    assumed = np.maximum(common / _ASSUMED_COUNT, _LEAST_GRAIN)
    return np.where(beds > 0, 1 / np.maximum(beds, 1), assumed)


def _counting(level: Floats, grain: Floats) -> Floats:
    """Poisson variance, as if there were one more patient, or less than one in very few beds."""
    return grain * (level + grain / (1 + 8 * grain))


def _usual_change(level: Floats, grain: Floats, common: Floats) -> Floats:
    """The variance of one round's change in a typical panel."""
    return (_USUAL_CHANGE * (level + 0.1 * common)) ** 2 + 0.6 * _counting(level, grain)


def _mean_variance(variances: Floats, weights: Floats) -> Floats:
    """That of a weighted mean of independent terms."""
    total = weights.sum(axis=1, keepdims=True)
    variance: Floats = (weights**2 * variances).sum(axis=1, keepdims=True) / (total**2 + TINY)
    return variance
