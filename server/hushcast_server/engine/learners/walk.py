"""The noisy totals that RW-FTPL follows, which also advise RW-Meta as its 13th learner."""

from dataclasses import dataclass

import numpy as np

from hushcast_server.engine.arrays import Floats, Reports, State
from hushcast_server.engine.learners.protocol import Member

# The η that minimises the regret bound (η + 2/η)·√(2T log n).
WORST_CASE_NOISE = 2**0.5
# Stands in for the initial noise where there is none, so that ties fall at random.
TIE_BREAK = 1e-12


@dataclass(frozen=True)
class RandomWalk:
    """The totals start from one draw of noise, scaled as each expert's first report is.

    Reports with less noise than `least_noise`, absent ones included, are topped up to it.
    """

    least_noise: float = 0.0
    name: str = "walk"

    def start(self, runs: int, experts: int, rng: np.random.Generator) -> State:
        draw = rng.standard_normal((runs, experts))
        return {"totals": TIE_BREAK * draw, "unused_draw": draw, "rounds": np.array(0)}

    def learn(self, state: State, reports: Reports, rng: np.random.Generator) -> None:
        totals, draw = state["totals"], state["unused_draw"]
        totals += reports.values
        variances = np.where(np.isfinite(reports.variances), reports.variances, 0.0)
        if self.least_noise:
            lacking = np.maximum(self.least_noise**2 - variances, 0.0)
            totals += np.sqrt(lacking) * rng.standard_normal(totals.shape)
            variances = variances + lacking
        if draw.any():
            totals += np.sqrt(variances) * draw
            draw *= variances == 0
        state["rounds"] += 1

    def totals(self, state: State) -> Floats:
        return state["totals"]

    def forecast(self, state: State) -> Floats:
        means: Floats = state["totals"][None] / max(int(state["rounds"]), 1)
        return means


FTPL_LEARNER = Member("rw-ftpl", RandomWalk(), 0)
