"""The one interface through which the engine runs every algorithm."""

from dataclasses import dataclass, field
from typing import Protocol, Self

import numpy as np

from hushcast_server.engine.arrays import Floats, Ints, Mask, Reports, State

NOBODY = -1

# An engine's state, by the name of the part that owns it. Only its owner reads a part.
Parts = dict[str, State]


@dataclass(frozen=True)
class Step:
    """What the engine knows as it goes from one round to the next."""

    shape: tuple[int, int]
    """Runs and experts."""
    grown: bool
    """Whether there are experts that the state has no room for yet, as at the start."""
    reports: Reports | None
    """The round that has ended. None before the first."""
    active: Mask
    rng: np.random.Generator
    advice: dict[str, Floats] = field(default_factory=dict)
    """By name, the forecasts of families that have taken in the round already."""


@dataclass(frozen=True)
class Choice:
    """Each run's expert for the coming round, and the advice behind it."""

    expert: Ints
    followed: Ints
    """Each run's learner, or NOBODY where the choice is no single learner's."""
    by_learner: Ints
    """Shape (runs, learners)."""
    set_aside: dict[str, str] = field(default_factory=dict)
    forecast: Floats | None = None
    """The algorithm's own forecast of the gains, if it makes one. It is not stored."""

    @classmethod
    def unadvised(cls, expert: Ints) -> Self:
        return cls(expert, np.full(len(expert), NOBODY), np.zeros((len(expert), 0), np.int64))


class Algorithm(Protocol):
    @property
    def choice_only(self) -> bool:
        """Whether its privacy analysis forbids releasing anything but the choice."""

    def choose(self, parts: Parts, step: Step, last: Choice | None) -> Choice:
        """Learn from the round that `last` was for, in parts of its own, and choose again."""

    def batch_size(self, parts: Parts) -> Ints | None:
        """The planned size of the coming round's batch, if it reads its reports in batches."""
