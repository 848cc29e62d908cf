"""Learners that know each report's noise, and read an absent report as unknown."""

from dataclasses import dataclass

import numpy as np

from hushcast_server.engine.algorithm import Floats, Reports, State
from hushcast_server.engine.learner import Member

DRIFTS = {"kalman-slow": 0.01, "kalman": 0.03, "kalman-fast": 0.08}


@dataclass(frozen=True)
class Filters:
    """Each expert's gain as a random walk, at three speeds."""

    name: str = "kalman"

    def start(self, runs: int, experts: int, rng: np.random.Generator) -> State:
        shape = (len(DRIFTS), runs, experts)
        return {
            "mean": np.full(shape, 0.1),
            "variance": np.full(shape, 0.02),
            "presence": np.ones((runs, experts)),
        }

    def learn(self, state: State, reports: Reports, rng: np.random.Generator) -> None:
        gain = state["variance"] / (state["variance"] + reports.variances)
        state["mean"] += gain * (reports.values - state["mean"])
        drifts = np.array(list(DRIFTS.values()))[:, None, None]
        state["variance"] = (1 - gain) * state["variance"] + drifts**2
        state["presence"] += 0.5 * (np.isfinite(reports.variances) - state["presence"])

    def forecast(self, state: State) -> Floats:
        forecasts: Floats = state["presence"] * state["mean"].clip(0.0, 1.0)
        return forecasts


KALMAN_LEARNERS = tuple(Member(name, Filters(), row) for row, name in enumerate(DRIFTS))
