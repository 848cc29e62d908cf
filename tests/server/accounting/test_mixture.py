from itertools import pairwise

import mpmath
import numpy as np
import pytest

from hushcast_server.accounting.ex_post import Batch, batch_of_each_round, stay_mu
from hushcast_server.accounting.mixture import Mixture

SIZES, WEIGHTS = np.array([1.0, 4.0, 100.0]), np.array([0.2, 0.5, 0.3])
MIXTURE = Mixture.of_batches(1.5, SIZES, WEIGHTS.cumsum())


def test_epsilon_matches_mpmath_and_is_monotone_into_the_far_tail():
    deltas = [10.0**-power for power in range(1, 31)]
    epsilons = [MIXTURE.epsilon(delta) for delta in deltas]
    assert all(before < after for before, after in pairwise(epsilons))
    assert MIXTURE.epsilon(0.9) == 0
    with mpmath.workdps(60):
        mus = [1.5 / mpmath.sqrt(size) for size in SIZES]
        for e, delta in zip(epsilons, deltas, strict=True):
            exact = sum(
                w * (mpmath.ncdf(m / 2 - e / m) - mpmath.exp(e) * mpmath.ncdf(-m / 2 - e / m))
                for w, m in zip(WEIGHTS, mus, strict=True)
            )
            assert float(exact) == pytest.approx(delta, rel=1e-9, abs=0)


def test_hit_rates_match_a_simulated_likelihood_ratio_test():
    rng = np.random.default_rng(0)
    mus = 1.5 / np.sqrt(rng.choice(SIZES, 1_000_000, p=WEIGHTS))
    absent = mus * rng.standard_normal(len(mus)) - mus**2 / 2
    rates = np.array([0.01, 0.2, 0.5, 0.9])
    hits = [(absent + mus**2 > threshold).mean() for threshold in np.quantile(absent, 1 - rates)]
    np.testing.assert_allclose(MIXTURE.hit_rates(rates), hits, atol=0.003)


@pytest.mark.parametrize("epsilon", [0, 0.5, 3])
def test_the_trade_off_curve_and_delta_are_conjugate(epsilon):
    rates = np.geomspace(1e-8, 0.999, 5000)
    best = (MIXTURE.hit_rates(rates) - np.exp(epsilon) * rates).max()
    assert best == pytest.approx(MIXTURE.delta(epsilon), rel=1e-4)


def test_neighbouring_batches_of_one_size_stay_apart():
    expected = [Batch(0, 1), *[Batch(1, 2)] * 2, *[Batch(3, 2)] * 2, Batch(5, 9)]
    assert batch_of_each_round([1, 2, 2, 2, 2, 9]) == expected


def test_a_stay_gains_only_from_rounds_that_it_misses():
    batches = batch_of_each_round([1] + [4] * 8)
    assert stay_mu(0.5, batches[2:3]) == 0.25
    assert stay_mu(0.5, batches[1:5]) == 1.0
    assert stay_mu(0.5, batches[3:6]) == pytest.approx(0.5 * (4 / 4 + 1 / 4) ** 0.5)
