"""The `adaptive` selector: trust a blend of the forecasts, within a budget of regret.

Rounds are *trusted* while the regret run up in trusted rounds is at most √(log m · Σ range²),
where a round's range is the spread of its noisy gains over the m learners and the choice made.
The other rounds go to AdaHedge (de Rooij, van Erven, Grünwald and Koolen, "Follow the Leader If
You Can, Hedge If You Must", 2014). docs/algorithms.md derives the bound on the two together.
"""

import math
from dataclasses import dataclass

import numpy as np

from hushcast_server.engine.algorithms.committee import Advice, Decision
from hushcast_server.engine.algorithms.interface import NOBODY
from hushcast_server.engine.arrays import Floats, Ints, Mask, Reports, State, leader, picked
from hushcast_server.engine.learners.walk import TIE_BREAK

TINY = 1e-100
# In a census study the first learner's model is known to fit, and noisy gains say little.
CENSUS_HEAD_START = 6.0
# The share of a learner's record that carries over to the next round.
_MEMORY = 0.97
# One wild forecast cannot swamp the blend, yet those just outside [0, 1] keep their order.
_PLAUSIBLE = (-1.0, 2.0)


@dataclass(frozen=True)
class Adaptive:
    head_start: float
    """Added to the log of the first learner's weight, which is in standard errors of its record.
    If it is infinite, trusted rounds follow the first learner, which must always be awake."""

    def start(self, runs: int, learners: int, rng: np.random.Generator) -> State:
        by_learner = ("record", "trusted_regret", "hedged_totals")
        by_run = ("record_variance", "squared_ranges", "mixability_gap")
        return {key: np.zeros((runs, learners)) for key in by_learner} | {
            key: np.zeros(runs) for key in by_run
        }

    def learn(self, state: State, choices: Ints, choice: Ints, reports: Reports) -> None:
        gains = picked(reports.values, choices)
        earned = picked(reports.values, choice[:, None])
        trusted = _trusted(state)

        state["record"] = _MEMORY * state["record"] + gains
        state["record_variance"] = _MEMORY**2 * state["record_variance"] + gains.var(axis=1)

        state["trusted_regret"] += trusted[:, None] * (gains - earned)
        state["squared_ranges"] += np.ptp(np.hstack([gains, earned]), axis=1) ** 2
        if not trusted.all():
            _hedge(state, gains * ~trusted[:, None])

    def decide(
        self, state: State, advice: Advice, active: Mask, rng: np.random.Generator
    ) -> Decision:
        blend = advice.forecasts[0] if math.isinf(self.head_start) else self._blend(state, advice)
        totals = np.where(advice.awake, state["hedged_totals"], -np.inf)
        chances = _softmax(totals, _temperature(state))
        # The Gumbel-max trick draws a learner with those chances.
        drawn = leader(np.log(chances + TINY) + rng.gumbel(size=chances.shape), advice.awake)
        trusted = _trusted(state)
        hedged = picked(advice.choices, drawn[:, None])[:, 0]
        favourite = leader(blend + TIE_BREAK * rng.random(blend.shape), active)
        choice = np.where(trusted, favourite, hedged)
        return Decision(choice, np.where(trusted, NOBODY, drawn), blend)

    def _blend(self, state: State, advice: Advice) -> Floats:
        error = np.sqrt(state["record_variance"]) + TIE_BREAK
        odds = _odds(np.where(advice.awake, state["record"], -np.inf), error)
        odds[:, 0] *= math.exp(self.head_start)
        weights = odds / odds.sum(axis=1, keepdims=True)
        blend = np.zeros_like(advice.forecasts[0])
        for weight, forecast in zip(weights.T, advice.forecasts, strict=True):
            blend += weight[:, None] * forecast.clip(*_PLAUSIBLE)
        return blend


def _log_learners(state: State) -> float:
    return math.log(max(state["record"].shape[1], 2))


def _trusted(state: State) -> Mask:
    budget = np.sqrt(_log_learners(state) * state["squared_ranges"])
    within: Mask = state["trusted_regret"].max(axis=1) <= budget
    return within


def _temperature(state: State) -> Floats:
    """The inverse of AdaHedge's learning rate. At first it is nil, which follows the leader."""
    return np.maximum(state["mixability_gap"] / _log_learners(state), TINY)


def _hedge(state: State, gains: Floats) -> None:
    """Add the round's mixability gap: the mix gain, less the gain that Hedge expected."""
    temperature = _temperature(state)
    before = state["hedged_totals"] - state["hedged_totals"].max(axis=1, keepdims=True)
    expected = (_softmax(before, temperature) * gains).sum(axis=1)
    mixed = _soft_maximum(before + gains, temperature) - _soft_maximum(before, temperature)
    state["mixability_gap"] += np.maximum(mixed - expected, 0.0)
    state["hedged_totals"] += gains


def _odds(scores: Floats, temperature: Floats) -> Floats:
    lags = scores - scores.max(axis=1, keepdims=True)
    odds: Floats = np.exp(lags / np.maximum(temperature, TINY)[:, None])
    return odds


def _softmax(scores: Floats, temperature: Floats) -> Floats:
    odds = _odds(scores, temperature)
    shares: Floats = odds / odds.sum(axis=1, keepdims=True)
    return shares


def _soft_maximum(scores: Floats, temperature: Floats) -> Floats:
    excess = temperature * np.log(_odds(scores, temperature).sum(axis=1))
    maximum: Floats = scores.max(axis=1) + excess
    return maximum
