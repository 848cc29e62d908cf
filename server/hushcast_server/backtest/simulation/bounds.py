"""The paper's bounds on expected regret. T counts rounds, n experts and m learners."""

import math

import numpy as np

from hushcast_server.backtest.simulation.channel import Channel
from hushcast_server.engine.algorithms.adabatch import AdaBatch
from hushcast_server.engine.arrays import Floats, Ints


def random_walk_bound(channel: Channel) -> float | None:
    """RW-FTPL's (η + 2/η)·√(2T log n), which is infinite without noise.

    The paper has one η. Where σ varies, each term takes its worse extreme.
    """
    sigma = channel.sigma[channel.present]
    if not sigma.min():
        return None
    rounds, experts = channel.signal.shape
    return float(sigma.max() + 2 / sigma.min()) * math.sqrt(2 * rounds * math.log(experts))


def adabatch_bound(channel: Channel, algorithm: AdaBatch) -> float | None:
    """Corollary 2, for blocks of any size."""
    bound = algorithm.regret_bound(*channel.signal.shape)
    return bound if math.isfinite(bound) else None


def meta_bound(channel: Channel, learner_picks: Ints) -> Floats:
    """Theorem 3 for each run, from picks of shape (rounds, runs, learners)."""
    rounds, runs, learners = learner_picks.shape
    covariance = np.tile((channel.fixed_sigma or 0.0) ** 2 * np.eye(learners), (runs, 1, 1))
    for variances, picks in zip(channel.sigma**2 * channel.present, learner_picks, strict=True):
        covariance += (picks[:, :, None] == picks[:, None, :]) * variances[picks][:, None]
    top = np.linalg.eigvalsh(covariance - covariance.mean(axis=(1, 2), keepdims=True))[:, -1]
    factor: Floats = np.sqrt(np.maximum(2.0, top / rounds)) + math.sqrt(2)
    return factor * math.sqrt(2 * rounds * math.log(learners))
