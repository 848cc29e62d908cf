"""What every algorithm takes, keeps and does."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

# Numeric arrays by name, whose sizes do not grow with the number of rounds.
State = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Reports:
    """One round of noisy gains. An absent report has value 0 and infinite variance."""

    values: Floats
    """Shape (runs, experts)."""
    variances: Floats
    """Shape (runs, experts), or (1, experts) when every run has the same."""


class Algorithm(Protocol):
    """After either call, `state["choice"]` holds each run's expert for the coming round."""

    def start(self, runs: int, experts: int, rng: np.random.Generator) -> State: ...

    def advance(
        self, state: State, reports: Reports, active: Mask, rng: np.random.Generator
    ) -> None:
        """Learn from a round, in place, and choose among the `active` experts for the next."""
