"""Learners turn noisy reports into a forecast for every expert."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hushcast_server.engine.arrays import Floats, Reports, State


class Learner(Protocol):
    """The public protocol; docs/learners.md has the contract and a worked example.

    A learner keeps nothing on itself: all that it remembers is in its state, whose arrays keep
    the names, shapes and types that `start` gave them.
    """

    @property
    def name(self) -> str: ...

    def start(self, runs: int, experts: int, rng: np.random.Generator) -> State:
        """The state before any report."""

    def learn(self, state: State, reports: Reports, rng: np.random.Generator) -> None:
        """Take in one round, changing `state` in place."""

    def forecast(self, state: State) -> Floats:
        """The coming round's gains, as finite numbers of shape (runs, experts)."""


class Family(Learner, Protocol):
    """Built-in learners that share one state, and so one pass over each round's reports.

    Its `forecast` has a leading axis, with a row for each member.
    """


@dataclass(frozen=True)
class Member:
    """One row of a family, as a learner in its own right."""

    name: str
    family: Family
    row: int

    def start(self, runs: int, experts: int, rng: np.random.Generator) -> State:
        return self.family.start(runs, experts, rng)

    def learn(self, state: State, reports: Reports, rng: np.random.Generator) -> None:
        self.family.learn(state, reports, rng)

    def forecast(self, state: State) -> Floats:
        row: Floats = self.family.forecast(state)[self.row]
        return row
