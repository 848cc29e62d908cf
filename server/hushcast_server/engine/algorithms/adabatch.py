"""RW-AdaBatch (Jacobsen and Fawaz, Algorithm 2): RW-FTPL that reads its reports in batches."""

from dataclasses import dataclass

import numpy as np

from hushcast_server.engine.algorithms.interface import Choice, Parts, Step
from hushcast_server.engine.algorithms.stability import compute_delay
from hushcast_server.engine.arrays import Floats, Ints, Mask, Reports, State
from hushcast_shared.terms import Rule


@dataclass(frozen=True)
class AdaBatch:
    """Follow the leader of the noisy totals, and hold reports back while that leader is safe.

    Choices depend on a batch only through its sum, once it has ended. The proofs need variance
    `noise_scale`² (η²) in every entry of every round, so no report may have more, and what reports
    lack is drawn here. It is drawn once per batch, so the order of absences changes nothing.

    For the coming round, `state["choice"]` is the expert, `state["batch_size"]` the planned size
    of its batch, and `state["delay"]` the count of that batch's later rounds.
    """

    noise_scale: float
    rule: Rule = "pairwise"
    tolerance: float = 0.01
    min_batch: int = 1
    choice_only = True

    def choose(self, parts: Parts, step: Step, last: Choice | None) -> Choice:
        if step.reports is None:
            parts["batches"] = self.start(*step.shape, step.rng)
        else:
            self.advance(parts["batches"], step.reports, step.active, step.rng)
        return Choice.unadvised(parts["batches"]["choice"].copy())

    def batch_size(self, parts: Parts) -> Ints:
        return parts["batches"]["batch_size"].copy()

    def start(self, runs: int, experts: int, rng: np.random.Generator) -> State:
        totals = self.noise_scale * rng.standard_normal((runs, experts))
        return {
            "totals": totals,
            "buffer": np.zeros((runs, experts)),
            "missing_variance": np.zeros((runs, experts)),
            "rounds": np.zeros(runs, dtype=np.int64),
            "delay": np.zeros(runs, dtype=np.int64),
            "batch_size": np.ones(runs, dtype=np.int64),
            "choice": totals.argmax(axis=1),
        }

    def advance(
        self, state: State, reports: Reports, active: Mask, rng: np.random.Generator
    ) -> None:
        full = self.noise_scale**2
        present = np.isfinite(reports.variances)
        missing = np.where(present, np.maximum(full - reports.variances, 0.0), full)
        if missing.any():
            state["missing_variance"] += missing
        state["buffer"] += reports.values
        state["rounds"] += 1
        state["delay"] -= 1

        ending = np.flatnonzero(state["delay"] < 0)
        if ending.size:
            totals = _flush(state, ending, rng)
            rounds = int(state["rounds"][0])
            delay = compute_delay(
                totals[:, active], rounds, self.noise_scale, self.rule, self.tolerance
            )
            state["delay"][ending] = delay
            state["batch_size"][ending] = delay + 1
            state["choice"][ending] = totals.argmax(axis=1)
        if not active.all():
            state["choice"] = np.where(active, state["totals"], -np.inf).argmax(axis=1)


def _flush(state: State, ending: Ints, rng: np.random.Generator) -> Floats:
    """Move the `ending` runs' batches into their totals, and return those totals."""
    totals: Floats = state["totals"][ending] + state["buffer"][ending]
    missing = state["missing_variance"][ending]
    if missing.any():
        totals += np.sqrt(missing) * rng.standard_normal(missing.shape)
        state["missing_variance"][ending] = 0.0
    state["totals"][ending] = totals
    state["buffer"][ending] = 0.0
    return totals
