"""How a study has done so far, from its noisy reports alone.

Every choice is made before its round's noise is drawn, so the noisy gains of the choices add up
to an unbiased estimate of their true gains, and the known variances add up to its variance.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from hushcast_server.engine.arrays import Floats, Ints, Reports, State, widened

PART = "tally"
Z_90 = float(ndtri(0.95))


@dataclass(frozen=True)
class Estimate:
    """A total gain and its 90% interval, cut to what is possible: 0 to 1 a round."""

    gain: float
    low: float
    high: float


@dataclass(frozen=True)
class Scorecard:
    rounds: int
    earned: Estimate
    learners: dict[str, Estimate]
    best_expert: int
    best_expert_gain: Estimate
    notes: tuple[str, ...]


def blank_tally(learners: int, experts: int) -> State:
    """Rows of totals and of variances. `choices` has the study's own first, then the learners'."""
    return {
        "choices": np.zeros((2, 1 + learners)),
        "experts": np.zeros((2, experts)),
        "rounds": np.array(0),
    }


def add_round(tally: State, choice: Ints, learner_choices: Ints, reports: Reports) -> None:
    """Count one round of run 0."""
    values, variances = reports.values[0], reports.variances[0]
    if len(values) > tally["experts"].shape[1]:
        tally.update(widened(tally, blank_tally(learner_choices.shape[1], len(values))))
    entries = np.stack([values, np.where(np.isfinite(variances), variances, 0.0)])
    tally["experts"] += entries
    tally["choices"] += entries[:, np.append(choice[0], learner_choices[0])]
    tally["rounds"] += 1


def expert_totals(tally: State) -> Floats:
    totals: Floats = tally["experts"][0]
    return totals


def read_tally(tally: State, learner_names: Sequence[str]) -> Scorecard:
    rounds = int(tally["rounds"])
    earned, *learners = (_estimate(column, rounds) for column in tally["choices"].T)
    best = int(expert_totals(tally).argmax())
    notes = [
        "Every figure is an estimate from noisy reports, with a 90% interval. "
        "An absent report counts as a gain of 0.",
        f"The best fixed expert is the best of {tally['experts'].shape[1]:,} in hindsight. "
        "Lucky noise helps to win that contest, so its figure and interval tend to be too high.",
    ]
    if len(learners) > 1:
        notes.append(
            f"Each learner's figure is fair on its own, but the highest of the {len(learners)} "
            "is flattered in the same way."
        )
    return Scorecard(
        rounds=rounds,
        earned=earned,
        learners=dict(zip(learner_names, learners, strict=True)),
        best_expert=best,
        best_expert_gain=_estimate(tally["experts"][:, best], rounds),
        notes=tuple(notes),
    )


def _estimate(column: Floats, rounds: int) -> Estimate:
    total, variance = column
    margin = Z_90 * math.sqrt(variance)
    return Estimate(*np.clip([total, total - margin, total + margin], 0, rounds).tolist())
