"""Run a study's learners side by side, and say what a selector does with their advice."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hushcast_server.engine.algorithm import Floats, Ints, Mask, Reports, State, leader, widened
from hushcast_server.engine.guard import SetAside, guarded_forecast, guarded_learn
from hushcast_server.engine.learner import Family, Learner, Member

NOBODY = -1


@dataclass(frozen=True)
class Advice:
    forecasts: Sequence[Floats]
    """One (runs, experts) array for each learner; zeros for one that is set aside."""
    choices: Ints
    """Shape (runs, learners)."""
    awake: Mask
    """Shape (learners,): False for one that is set aside."""
    set_aside: dict[str, str]


@dataclass(frozen=True)
class Decision:
    choice: Ints
    followed: Ints
    """Each run's learner, or NOBODY where the choice is no single learner's."""
    forecast: Floats | None = None
    """The selector's own forecast, if it makes one."""


class Selector(Protocol):
    """Chooses an expert on the learners' advice, of which some is awake."""

    def start(self, runs: int, learners: int, rng: np.random.Generator) -> State: ...

    def learn(self, state: State, choices: Ints, choice: Ints, reports: Reports) -> None:
        """Score the learners' `choices` and the study's `choice` on the round they were for."""

    def decide(
        self, state: State, advice: Advice, active: Mask, rng: np.random.Generator
    ) -> Decision: ...


def step_family(
    family: Family,
    state: State,
    shape: tuple[int, int],
    grown: bool,
    reports: Reports | None,
    rng: np.random.Generator,
) -> None:
    """Start or widen a family's state if the study has `grown`, and learn."""
    if grown:
        state.update(widened(state, family.start(*shape, rng)))
    if reports is not None:
        family.learn(state, reports, rng)


def consult(
    learners: Sequence[Learner],
    parts: dict[str, State],
    shape: tuple[int, int],
    grown: bool,
    reports: Reports | None,
    active: Mask,
    rng: np.random.Generator,
) -> Advice:
    """Give every learner the round's reports (None before the first), and take its advice."""
    shared: dict[str, Floats] = {}
    forecasts, set_aside = [], {}
    for learner in learners:
        if isinstance(learner, Member):
            family = learner.family
            if family.name not in shared:
                state = parts.setdefault(family.name, {})
                step_family(family, state, shape, grown, reports, rng)
                shared[family.name] = family.forecast(state)
            forecasts.append(shared[family.name][learner.row])
            continue
        # With a generator of its own, what a plug-in draws cannot shift anyone else's draws.
        own_rng = np.random.default_rng(rng.integers(2**63, size=2))
        state = parts.setdefault(f"learner/{learner.name}", {})
        try:
            guarded_learn(learner, state, shape, reports, own_rng)
            forecasts.append(guarded_forecast(learner, state, shape))
        except SetAside as reason:
            set_aside[learner.name] = str(reason)
            forecasts.append(np.zeros(shape))
    choices = np.stack([leader(forecast, active) for forecast in forecasts], axis=1)
    awake = np.array([learner.name not in set_aside for learner in learners])
    return Advice(forecasts, choices, awake, set_aside)
