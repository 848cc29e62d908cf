"""The chance that each expert reports in the coming round.

Experts are grouped by whether they reported last time and by how often they have lately. Each
group's rate is learned from all its members, so a study finds out whether absences come in runs.
"""

import numpy as np

from hushcast_server.engine.arrays import Floats, Ints, Mask, State, picked

_HABIT_MEMORY = 0.8
_RATE_MEMORY = 0.98
_HABIT_EDGES = (0.1, 0.5, 0.85)
# Each group's rate before any evidence, by rising habit: the last absent, then the last present.
_PRIOR = np.array([0.02, 0.2, 0.5, 0.6, 0.7, 0.8, 0.9, 0.99])
_PRIOR_WEIGHT = 10.0


def start(runs: int, experts: int) -> State:
    return {
        "habit": np.ones((runs, experts)),
        "was_present": np.ones((runs, experts), dtype=np.bool_),
        "group_reports": np.zeros((runs, len(_PRIOR))),
        "group_chances": np.zeros((runs, len(_PRIOR))),
    }


def learn(state: State, present: Mask) -> None:
    """`present` has shape (runs, experts). A round that nobody reports says nothing of anyone."""
    held = present.any(axis=1, keepdims=True)
    shape = state["group_chances"].shape
    cells = (_groups(state) + shape[1] * np.arange(shape[0])[:, None]).ravel()
    for key, weights in (("group_reports", present), ("group_chances", present | held)):
        counts = np.bincount(cells, weights.ravel(), shape[0] * shape[1]).reshape(shape)
        state[key] = _RATE_MEMORY * state[key] + counts
    state["habit"] += (1 - _HABIT_MEMORY) * held * (present - state["habit"])
    np.copyto(state["was_present"], present, where=held)


def chance(state: State) -> Floats:
    reports = state["group_reports"] + _PRIOR_WEIGHT * _PRIOR
    rates: Floats = reports / (state["group_chances"] + _PRIOR_WEIGHT)
    return picked(rates, _groups(state))


def _groups(state: State) -> Ints:
    habits = np.digitize(state["habit"], _HABIT_EDGES)
    groups: Ints = habits + (len(_HABIT_EDGES) + 1) * state["was_present"]
    return groups
