"""How much noise a report gets and what it costs, from public facts and the hospital's limits."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction

from hushcast_client.errors import LimitError
from hushcast_client.reals import as_float
from hushcast_shared.calibration import (
    PATIENT_SENSITIVITY,
    census_sigma,
    denominator,
    fixed_sigma,
)
from hushcast_shared.errors import InputError
from hushcast_shared.gdp import compose
from hushcast_shared.terms import Terms

# Lets a figure that equals its limit on paper pass in floating point.
_SLACK = 1 + 1e-12


@dataclass(frozen=True)
class Limits:
    """What the hospital has decided, whatever the server says."""

    max_mu: float = 1.0
    budget: float | None = None
    sensitivity: float | None = None

    def __post_init__(self) -> None:
        for name in ("max_mu", "budget", "sensitivity"):
            value = getattr(self, name)
            if value is None and name != "max_mu":
                continue
            if not 1e-9 <= as_float(value) <= 1e9:
                raise InputError(f"{name} must be a positive number, from 1e-9 to 1e9.")
            object.__setattr__(self, name, float(value))

    def check_budget(self, spent: Iterable[float], asked: Iterable[float]) -> None:
        before = compose(spent)
        after = compose([before, *asked])
        if self.budget is not None and after > self.budget * _SLACK:
            raise LimitError(
                f"This would take the ledger's total from μ = {before:.6g} to {after:.6g}, over "
                f"your budget of {self.budget:g}. No noise was drawn."
            )


@dataclass(frozen=True)
class Entry:
    """The value sent is (true value + noise of standard deviation `scale`) / `divisor`."""

    scale: float
    divisor: float
    sigma: float


@dataclass(frozen=True)
class Plan:
    mu: float
    entries: dict[str, Entry]

    @property
    def sigma(self) -> dict[str, float]:
        return {expert: entry.sigma for expert, entry in self.entries.items()}


def plan_report(terms: Terms, limits: Limits, beds: Mapping[str, float | None]) -> Plan:
    """Plan a report on these experts, whose beds are None in a `vector` study."""
    sizes = {expert: size for expert, size in sorted(beds.items()) if size is not None}
    if sizes:
        return _census_plan(terms, limits, sizes)
    return _vector_plan(terms, limits, sorted(beds))


def _census_plan(terms: Terms, limits: Limits, beds: Mapping[str, float]) -> Plan:
    entries, charges = {}, []
    for expert, size in beds.items():
        divisor = denominator(terms.noise, size)
        sigma = fixed_sigma(terms.noise, terms.mu) or census_sigma(terms.mu, size)
        # Under `uniform`, a site above min_beds adds more noise than it needs, and pays less.
        mu = _allowed(terms.mu * ((terms.noise.min_beds or divisor) / divisor), limits)
        entries[expert] = Entry(_scale(PATIENT_SENSITIVITY, mu), divisor, sigma)
        charges.append(mu)
    return Plan(max(charges), entries)


def _vector_plan(terms: Terms, limits: Limits, experts: list[str]) -> Plan:
    claimed = terms.noise.sensitivity
    if claimed is None:
        raise LimitError("The study does not say how much noise it wants. No noise was drawn.")
    # Clamped to [0, 1], k gains cannot move by more than √k.
    own = min(limits.sensitivity or math.inf, math.sqrt(len(experts)))
    mu = _allowed(terms.mu * (own / claimed), limits)
    return Plan(mu, dict.fromkeys(experts, Entry(_scale(own, mu), 1.0, claimed / terms.mu)))


def _allowed(mu: float, limits: Limits) -> float:
    if mu > limits.max_mu * _SLACK:
        raise LimitError(
            f"The study asks for too little noise: a report would cost μ = {mu:.6g}, over your "
            f"max_mu of {limits.max_mu:g}. No noise was drawn."
        )
    return min(mu, limits.max_mu)


def _scale(sensitivity: float, mu: float) -> float:
    """sensitivity / mu, rounded up, with room for a square root that was rounded down."""
    exact = Fraction(math.nextafter(sensitivity, math.inf)) / Fraction(mu)
    return math.nextafter(float(exact), math.inf)
