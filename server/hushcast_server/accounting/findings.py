"""Each privacy claim that Hushcast makes, with its wording beside its mathematics."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from hushcast_server.accounting import estimates
from hushcast_server.accounting.ex_ante import batch_size_bound
from hushcast_server.accounting.ex_post import Batch, stay_mu
from hushcast_server.accounting.figures import Claim, Finding, Kind
from hushcast_server.accounting.mixture import Mixture
from hushcast_server.accounting.question import Batching, Setting
from hushcast_server.accounting.statement import count, unit
from hushcast_server.engine.arrays import Ints

SERVER = "anyone who sees the reports, the server included"
OBSERVER = "an observer who sees only predictions"


def local(setting: Setting) -> Finding:
    return _composed("Local, one round", setting, 1, "exact")


def stay(setting: Setting, rounds: int) -> Finding:
    return _composed(f"Local, a stay of {count(rounds, 'round')}", setting, rounds, "exact")


def study(setting: Setting, rounds: int) -> Finding:
    """A bound, since a person's own hospital may have skipped some of the rounds."""
    return _composed(f"Local, the whole study ({count(rounds, 'round')})", setting, rounds, "bound")


def spend(setting: Setting, rounds: int) -> Finding:
    """A bound, since a patient can move between two sites only if a reporter covers both."""
    return _composed("Local, all of this reporter's reports", setting, rounds, "bound")


def amplified(setting: Setting, batching: Batching) -> Finding:
    sizes, cdf = batch_size_bound(batching.algorithm, batching.experts, batching.round_number)
    claim = _observed(f"Amplified, round {batching.round_number:,}", setting, "bound")
    return Finding(claim, Mixture.of_batches(setting.mu, sizes, cdf))


def simulated(setting: Setting, batching: Batching, runs: int) -> Finding:
    mixture, *edges = estimates.sampled_mixtures(setting.mu, _sample(batching, runs))
    label = f"Simulated, round {batching.round_number:,}: {count(runs, 'run')} on all-zero data"
    return Finding(_observed(label, setting, "estimate"), mixture, tuple(edges))


def heuristic(setting: Setting, batching: Batching) -> Finding:
    size = estimates.heuristic_batch_size(
        batching.algorithm, batching.experts, batching.round_number
    )
    label = f"Heuristic, round {batching.round_number:,}: a median batch, no guarantee"
    mixture = Mixture.gaussian(setting.mu / math.sqrt(size))
    return Finding(_observed(label, setting, "estimate"), mixture)


def ex_post(setting: Setting, batches: Sequence[Batch]) -> Finding:
    """For a stay, given the batch of each of its rounds."""
    if batches[0] == batches[-1]:
        claim = _observed("Amplified, given its batch's size", setting, "bound", len(batches))
    else:
        claim = _observed("Amplified, as the batches fell", setting, "estimate", len(batches))
    return Finding(claim, Mixture.gaussian(stay_mu(setting.mu, batches)))


def _composed(label: str, setting: Setting, rounds: int, kind: Kind) -> Finding:
    claim = Claim(label=label, unit=unit(setting.noise, rounds), adversary=SERVER, kind=kind)
    return Finding(claim, Mixture.gaussian(setting.mu * math.sqrt(rounds)))


def _observed(label: str, setting: Setting, kind: Kind, rounds: int = 1) -> Claim:
    return Claim(label=label, unit=unit(setting.noise, rounds), adversary=OBSERVER, kind=kind)


@lru_cache(maxsize=16)
def _sample(batching: Batching, runs: int) -> Ints:
    # No one's data is in a simulation, so a fixed seed costs nothing and makes reports repeatable.
    number, rng = batching.round_number, np.random.default_rng(0)
    return estimates.simulate_batch_sizes(batching.algorithm, batching.experts, number, runs, rng)
