"""Run a study's learners side by side, and say what a selector does with their advice."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hushcast_server.engine import scorecard
from hushcast_server.engine.algorithms.interface import NOBODY, Choice, Parts, Step
from hushcast_server.engine.arrays import Floats, Ints, Mask, Reports, State, leader, widened
from hushcast_server.engine.learners.guard import SetAside, guarded_forecast, guarded_learn
from hushcast_server.engine.learners.protocol import Family, Learner, Member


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


@dataclass(frozen=True)
class Committee:
    """An algorithm that asks its learners, and lets a selector decide."""

    selector: Selector
    learners: Sequence[Learner]
    choice_only = False

    def choose(self, parts: Parts, step: Step, last: Choice | None) -> Choice:
        runs = step.shape[0]
        if last is None or step.reports is None:
            parts["selector"] = self.selector.start(runs, len(self.learners), step.rng)
        else:
            self.selector.learn(parts["selector"], last.by_learner, last.expert, step.reports)
        advice = consult(self.learners, parts, step)
        if advice.awake.any():
            made = self.selector.decide(parts["selector"], advice, step.active, step.rng)
        else:
            best = leader(scorecard.expert_totals(parts[scorecard.PART]), step.active)
            made = Decision(np.full(runs, best), np.full(runs, NOBODY))
        credited = np.where(advice.awake, advice.choices, made.choice[:, None])
        return Choice(made.choice, made.followed, credited, advice.set_aside, made.forecast)

    def batch_size(self, parts: Parts) -> None:
        return None


def step_family(family: Family, parts: Parts, step: Step) -> State:
    """Start or widen a family's state if the study has grown, learn, and return the state."""
    state = parts.setdefault(family.name, {})
    if step.grown:
        state.update(widened(state, family.start(*step.shape, step.rng)))
    if step.reports is not None:
        family.learn(state, step.reports, step.rng)
    return state


def consult(learners: Sequence[Learner], parts: Parts, step: Step) -> Advice:
    """Give every learner the round's reports, and take its advice."""
    shared = dict(step.advice)
    forecasts, set_aside = [], {}
    for learner in learners:
        if isinstance(learner, Member):
            family = learner.family
            if family.name not in shared:
                shared[family.name] = family.forecast(step_family(family, parts, step))
            forecasts.append(shared[family.name][learner.row])
            continue
        # With a generator of its own, what a plug-in draws cannot shift anyone else's draws.
        own_rng = np.random.default_rng(step.rng.integers(2**63, size=2))
        state = parts.setdefault(f"learner/{learner.name}", {})
        try:
            guarded_learn(learner, state, step.shape, step.reports, own_rng)
            forecasts.append(guarded_forecast(learner, state, step.shape))
        except SetAside as reason:
            set_aside[learner.name] = str(reason)
            forecasts.append(np.zeros(step.shape))
    choices = np.stack([leader(forecast, step.active) for forecast in forecasts], axis=1)
    awake = np.array([learner.name not in set_aside for learner in learners])
    return Advice(forecasts, choices, awake, set_aside)
