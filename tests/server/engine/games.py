"""Sequences of gains, and an engine playing them."""

import numpy as np

from hushcast_server.engine import Engine, Reports

SEQUENCES = {
    "one leader": np.tile([0.6, 0.5, 0.5], (900, 1)),
    "against follow-the-leader": np.vstack([[0.5, 0], np.tile([[0, 1], [1, 0]], (450, 1))]),
    "a reversal in mid-batch": np.repeat([[1.0, 0], [0, 1]], [300, 600], axis=0),
    "ever longer swings": np.eye(2)[np.log2(np.arange(1, 1024)).astype(int) % 2],
    "coin flips": np.random.default_rng(3).integers(2, size=(900, 10)).astype(float),
}


def noisy(gains, runs, noise_scale):
    shape = (len(gains), runs, gains.shape[1])
    return gains[:, None] + noise_scale * np.random.default_rng(1).standard_normal(shape)


def as_reports(values, variances):
    """Reports for values of shape (rounds, runs, experts), where NaN is an absent one."""
    return [
        Reports(np.nan_to_num(row), np.where(np.isnan(row), np.inf, variances)) for row in values
    ]


def play(config, values, variances):
    """The engine at the end, and its (rounds, runs, 1 + learners) picks: its own, then theirs."""
    rng = np.random.default_rng(0)
    engine, picks = Engine.start(config, *values.shape[1:], rng), []
    for reports in as_reports(values, variances):
        picks.append(np.column_stack([engine.choice, engine.learner_choices]))
        engine.advance(reports, rng)
    return engine, np.array(picks)


def earned(gains, picks):
    """Each run's total for each column of picks."""
    return gains[np.arange(len(gains))[:, None, None], picks].sum(axis=0)


class Always:
    """A learner that never leaves one expert."""

    def __init__(self, expert):
        self.expert, self.name = expert, f"always-{expert}"

    def start(self, runs, experts, rng):
        return {"forecast": np.tile(np.eye(experts)[self.expert], (runs, 1))}

    def learn(self, state, reports, rng):
        pass

    def forecast(self, state):
        return state["forecast"]
