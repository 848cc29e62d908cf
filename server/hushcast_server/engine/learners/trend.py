"""The paper's 12 regression learners: a line through each expert's last few noisy rounds."""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from hushcast_server.engine.arrays import Floats, Reports, State
from hushcast_server.engine.learners.protocol import Member

WINDOWS = (8, 16, 32, 64)
SHRINKAGES = (0.1, 1.0, 10.0)
MEMORY = max(WINDOWS)


@dataclass(frozen=True)
class Trends:
    """Least squares over a window, with the slope divided by 1 + shrinkage. Absent reads as 0.

    Each forecast is a fixed weighted sum of the window, so one matrix product gives all 12.
    Unlike running sums, it keeps no rounding error from a huge value that has left the window.
    """

    name: str = "trend"

    def start(self, runs: int, experts: int, rng: np.random.Generator) -> State:
        return {"ring": np.zeros((MEMORY, runs, experts)), "rounds": np.array(0)}

    def learn(self, state: State, reports: Reports, rng: np.random.Generator) -> None:
        state["ring"][state["rounds"] % MEMORY] = reports.values
        state["rounds"] += 1

    def forecast(self, state: State) -> Floats:
        ring, rounds = state["ring"], int(state["rounds"])
        filled = min(rounds, MEMORY)
        ages = (rounds - 1 - np.arange(filled)) % MEMORY
        lines: Floats = _weights(filled)[:, ages] @ ring.reshape(MEMORY, -1)[:filled]
        return lines.reshape(-1, *ring.shape[1:])


@cache
def _weights(filled: int) -> Floats:
    """Each learner's weight on the reports of 0, 1, 2... rounds ago."""
    weights = np.zeros((len(WINDOWS) * len(SHRINKAGES), filled))
    for row, (window, shrinkage) in zip(weights, product(WINDOWS, SHRINKAGES), strict=True):
        size = min(window, filled)
        row[:size] = 1 / max(size, 1)
        if size > 1:
            times = (size - 1) / 2 - np.arange(size)
            row[:size] += times / (times @ times) * (size + 1) / 2 / (1 + shrinkage)
    return weights


TREND_LEARNERS = tuple(
    Member(f"trend-{window}-{shrinkage:g}", Trends(), row)
    for row, (window, shrinkage) in enumerate(product(WINDOWS, SHRINKAGES))
)
