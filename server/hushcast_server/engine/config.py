"""What an engine is asked to run."""

import math
from dataclasses import dataclass

from hushcast_server.engine.adabatch import AdaBatch
from hushcast_server.engine.ftpl import FTPL_LEARNER, WORST_CASE_NOISE
from hushcast_server.engine.learner import Learner
from hushcast_server.engine.trend import TREND_LEARNERS
from hushcast_server.engine.variance_aware import VarianceAware
from hushcast_shared.errors import InputError
from hushcast_shared.terms import Rule

LEARNER_SETS: dict[str, tuple[Learner, ...]] = {
    "paper": (*TREND_LEARNERS, FTPL_LEARNER),
    "variance-aware": VarianceAware().members(),
}
DEFAULT_LEARNERS: dict[str, tuple[Learner, ...]] = {
    "rw-ftpl": (),
    "rw-adabatch": (),
    "rw-meta": LEARNER_SETS["paper"],
    "adaptive": LEARNER_SETS["variance-aware"],
}


@dataclass(frozen=True)
class Config:
    algorithm: str
    noise_scale: float | None = None
    """The σ of every present entry, or None where each has its own."""
    rule: Rule = "pairwise"
    tolerance: float = 0.01
    """With `rule`, how RW-AdaBatch sizes its batches."""
    worst_case_noise: bool = False
    """Top the noise up to η = max(√2, σ), under RW-FTPL and RW-AdaBatch."""
    learners: tuple[Learner, ...] | None = None
    """None stands for the algorithm's default set."""
    census: bool = True
    """Whether the gains are shares of beds, which follow a common epidemic curve."""
    watchlist: bool = True
    """Whether to track what `Engine.outlook` needs. The choices are the same either way."""

    def __post_init__(self) -> None:
        if self.algorithm not in DEFAULT_LEARNERS:
            known = ", ".join(DEFAULT_LEARNERS)
            raise InputError(f"Unknown algorithm {self.algorithm!r}. Choose from: {known}.")
        if self.noise_scale is None:
            if self.algorithm == "rw-adabatch":
                raise InputError(
                    "rw-adabatch needs one noise scale for every report: "
                    "use the uniform or the vector calibration."
                )
        elif not 0 <= self.noise_scale < math.inf:
            raise InputError("The noise scale must be a finite number, 0 or more.")
        names = [learner.name for learner in self.committee]
        if not DEFAULT_LEARNERS[self.algorithm]:
            if names:
                raise InputError(f"{self.algorithm} takes no learners; rw-meta and adaptive do.")
        elif not names:
            raise InputError(f"{self.algorithm} needs at least one learner.")
        elif self.worst_case_noise:
            raise InputError("Worst-case noise is an option of rw-ftpl and rw-adabatch only.")
        if len(set(names)) < len(names):
            raise InputError("Each learner needs a name of its own.")

    @property
    def committee(self) -> tuple[Learner, ...]:
        """The learners that run."""
        return DEFAULT_LEARNERS[self.algorithm] if self.learners is None else self.learners

    @property
    def least_noise(self) -> float:
        return WORST_CASE_NOISE if self.worst_case_noise else 0.0

    @property
    def batcher(self) -> AdaBatch:
        """RW-AdaBatch as it runs, and so as it is accounted for."""
        return AdaBatch(max(self.noise_scale or 0.0, self.least_noise), self.rule, self.tolerance)
