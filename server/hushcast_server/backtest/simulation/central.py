"""The central baseline: Agarwal and Singh, "The Price of Differential Privacy for Online
Learning" (2017). It needs true values, so no study can run it.

It follows the leader of prefix sums from a binary tree with Gaussian noise in each node.
docs/backtest.md derives both noise scales.
"""

import math
from collections.abc import Iterator

import numpy as np

from hushcast_server.backtest.simulation.channel import Channel
from hushcast_server.engine.arrays import Floats
from hushcast_server.engine.learners.walk import TIE_BREAK


def tree_levels(rounds: int) -> int:
    """No choice uses the last round, so the prefixes hold 0 to `rounds` − 1 rounds."""
    return max((rounds - 1).bit_length(), 1)


def min_regret_scale(rounds: int) -> float:
    """The node noise that minimises (s + T/s)·√(2 log n), where s is a whole prefix's noise."""
    return math.sqrt(rounds / tree_levels(rounds))


def noisy_prefixes(
    channel: Channel, least_scale: float, runs: int, rng: np.random.Generator
) -> Iterator[Floats]:
    """For each round, the noisy sum of all earlier ones, with one term of noise for each level.

    A round lies in at most one node a level, so nodes with √levels times the local noise of
    their rounds compose to μ-GDP. `least_scale` can only raise that.
    """
    rounds, experts = channel.signal.shape
    levels = tree_levels(rounds)

    def scale(first: int, end: int) -> Floats:
        private: Floats = math.sqrt(levels) * channel.sigma[first:end].max(axis=0)
        return np.maximum(private, max(least_scale, TIE_BREAK))

    total = np.zeros(experts)
    nodes = np.zeros((levels, runs, experts))
    scales = np.tile(scale(0, 1), (levels, 1))
    for summed in range(rounds):
        if summed:
            total += channel.signal[summed - 1]
            width = summed & -summed  # The lowest set bit: the node that this round completes.
            level = width.bit_length() - 1
            scales[level] = scale(summed - width, summed)
            nodes[level] = scales[level] * rng.standard_normal((runs, experts))
        used = (summed >> np.arange(levels)) & 1 == 1
        # A level that the prefix doesn't use is padded at the scale of its latest node.
        padding = np.sqrt((scales[~used] ** 2).sum(axis=0))
        yield total + nodes[used].sum(axis=0) + padding * rng.standard_normal((runs, experts))
