"""Two estimates of RW-AdaBatch's batch sizes on all-zero data. Neither is a guarantee."""

import math

import numpy as np

from hushcast_server.accounting.gap import gap_cdf
from hushcast_server.accounting.mixture import Mixture
from hushcast_server.engine.algorithms.adabatch import AdaBatch
from hushcast_server.engine.algorithms.stability import steps_at_margin
from hushcast_server.engine.arrays import Ints, Reports

CONFIDENCE = 0.95
# Stands for the batches larger than any seen, which the band's hopeful edge allows for.
_ENDLESS = 1e12


def simulate_batch_sizes(
    algorithm: AdaBatch,
    experts: int,
    round_number: int,
    runs: int,
    rng: np.random.Generator,
) -> Ints:
    """Run the engine, and return each run's batch size in one round, counted from 1."""
    state = algorithm.start(runs, experts, rng)
    values = np.empty((runs, experts))
    reports = Reports(values, np.full((1, experts), algorithm.noise_scale**2))
    active = np.ones(experts, dtype=np.bool_)
    for _ in range(round_number - 1):
        rng.standard_normal(out=values)
        values *= algorithm.noise_scale
        algorithm.advance(state, reports, active, rng)
    return state["batch_size"]


def sampled_mixtures(
    mu: float, sample: Ints, min_batch: int = 1
) -> tuple[Mixture, Mixture, Mixture]:
    """The estimate from simulated batch sizes, then its band's more and less private edges.

    The Dvoretzky–Kiefer–Wolfowitz band covers the whole CDF of sizes at once, so by Lemma 1 the
    edges enclose every point of every privacy curve at once.
    """
    sizes = np.unique(np.concatenate([[min_batch], sample, [_ENDLESS]]))
    cdf = np.searchsorted(np.sort(sample), sizes, side="right") / len(sample)
    width = math.sqrt(math.log(2 / (1 - CONFIDENCE)) / (2 * len(sample)))
    estimate, low, high = (
        Mixture.of_batches(mu, sizes, np.clip(cdf + shift, 0, 1)) for shift in (0, -width, width)
    )
    return estimate, low, high


def heuristic_batch_size(algorithm: AdaBatch, experts: int, round_number: int) -> float:
    """The appendix's heuristic for the median batch size (γ = ½), which it calls r.

    With two experts and large noise this is γ²πt/c². In place of the appendix's step to general n,
    which is unsound, the small-ball inequality uses the gap's own density at 0. Drift is kept,
    since real studies can have far less noise than the appendix assumes.
    """
    block = algorithm.min_batch
    return block * _median_steps(algorithm.on_blocks(), experts, math.ceil(round_number / block))


def _median_steps(algorithm: AdaBatch, experts: int, round_number: int) -> float:
    if experts < 2:
        return 1.0
    density_at_zero = gap_cdf(np.array([1e-9]), experts) / 1e-9
    gap = algorithm.noise_scale * math.sqrt(round_number) * 0.5 / density_at_zero
    log_odds = math.log(round_number / math.log(experts)) - 2 * math.log(algorithm.tolerance)
    c = math.sqrt(2 * math.log(2 * experts - 2)) + math.sqrt(max(log_odds, 0.0))
    return max(1.0, float(steps_at_margin(gap, c / math.sqrt(2), algorithm.noise_scale)[0]))
