"""A bound, for any data fixed in advance, on the size of the batch that will hold a round.

docs/proofs.md gives the argument. Every grid here rounds toward smaller batches.
"""

import math

import numpy as np

from hushcast_server.accounting.gap import gap_cdf_above
from hushcast_server.engine.algorithms.adabatch import AdaBatch
from hushcast_server.engine.algorithms.stability import allowance, gap_bound
from hushcast_server.engine.arrays import Floats

_MARGINS = np.linspace(0.0, 16.0, 3201)


def batch_size_bound(algorithm: AdaBatch, experts: int, round_number: int) -> tuple[Floats, Floats]:
    """Rising sizes b₀, b₁, …, and for each a bound from above on P[size < the next one].

    Read as a distribution on those sizes, it is stochastically smaller than the true one.
    Rounds count from 1, and b₀ is `min_batch`: a round has its block's bound, in whole blocks.
    """
    block = algorithm.min_batch
    blocks, cdf = _bound_in_steps(algorithm.on_blocks(), experts, math.ceil(round_number / block))
    return block * blocks, cdf


def _bound_in_steps(algorithm: AdaBatch, experts: int, round_number: int) -> tuple[Floats, Floats]:
    if round_number == 1 or experts < 2:
        return np.ones(1), np.ones(1)  # the first batch is always one round
    limits = _ladder(10 * round_number + 100)
    small = _chance_of_at_most(algorithm, experts, round_number, limits)
    # A bound on P[size ≤ B] holds for every smaller B too.
    small = np.minimum.accumulate(small[::-1])[::-1]
    return np.append(1.0, limits + 1), np.append(small, 1.0)


def _ladder(top: int) -> Floats:
    """Every whole number up to about 50, then steps of 2%."""
    return np.unique(np.floor(1.02 ** np.arange(np.log(top) / np.log(1.02))))


def _chance_of_at_most(
    algorithm: AdaBatch, experts: int, round_number: int, limits: Floats
) -> Floats:
    """For each B of `limits`, a bound on the chance that round t is in a batch of at most B."""
    eta = algorithm.noise_scale
    bounds = gap_bound(algorithm.rule, _MARGINS, experts)

    # Such a batch was opened after one of the rounds t − B to t − 1, with a gap under κ.
    allowed = allowance(algorithm.tolerance, experts, (round_number - 1 + limits).astype(np.int64))
    margin = np.append(_MARGINS, np.inf)[np.searchsorted(-bounds, -allowed)]
    kappa = limits + eta * np.sqrt(2 * limits) * margin

    # The first batch that can hold a round t ≥ 2 opens after round 1.
    first = np.maximum(round_number - limits, 1)
    steps = round_number - 1 - first

    # A gap that starts with margin m over κ dips below it with chance at most bounds[m]. Summing
    # by parts over the cells of margins, each at its left end's chance, needs only the gap's CDF.
    starts = (kappa + steps)[:, None] + eta * np.sqrt(2 * steps)[:, None] * _MARGINS
    below = gap_cdf_above(starts / (eta * np.sqrt(first + 1))[:, None], experts)
    chance: Floats = below @ -np.diff(bounds, prepend=1.0) + bounds[-1]
    return np.where(below[:, 0] < 1, np.minimum(chance, 1.0), 1.0)
