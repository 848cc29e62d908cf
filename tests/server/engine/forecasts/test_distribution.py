import numpy as np
import pytest
import scoringrules
from scipy.stats import norm

from hushcast_server.engine import QUANTILE_LEVELS, chance_above, direction
from hushcast_server.engine.forecasts.distribution import LEVELS, MASSES, interval_score, with_noise


def normal(mean, spread):
    return norm.ppf(LEVELS, mean, spread)


def test_the_levels_are_the_forecast_hubs():
    assert list(QUANTILE_LEVELS) == [0.01, 0.025, *(n / 20 for n in range(1, 20)), 0.975, 0.99]
    assert normal(3, 2) @ MASSES == pytest.approx(3)


def test_the_score_is_that_of_scoringrules():
    rng = np.random.default_rng(0)
    quantiles, outcomes = np.sort(rng.gamma(2, size=(50, 23))), rng.gamma(2, 2, 50)
    theirs = scoringrules.crps_quantile(outcomes, quantiles, LEVELS, backend="numpy")
    assert interval_score(quantiles, outcomes) == pytest.approx(theirs)
    alphas, misses = 2 * LEVELS[:11], np.abs(outcomes - quantiles[:, 11])
    intervals = scoringrules.interval_score(
        outcomes, quantiles[:, :11], quantiles[:, :11:-1], alphas, backend="numpy"
    )
    assert interval_score(quantiles, outcomes) == pytest.approx(
        (misses / 2 + intervals @ alphas / 2) / 11.5
    )


def test_the_chance_above_is_exact_for_a_normal_and_claims_nothing_beyond_the_quantiles():
    limits = np.array([-50, 6, 9.5, 10, 13, 50])
    expected = norm.sf(limits, 10, 2).clip(0.01, 0.99)
    assert chance_above(normal(10, 2), limits) == pytest.approx(expected)


def test_the_chance_above_counts_a_heap_at_zero_as_not_above_it():
    assert chance_above(normal(0, 1).clip(0), 0) == pytest.approx(0.5)
    assert chance_above(np.zeros((2, 23)), [0, -1]) == pytest.approx([0.01, 0.99])


@pytest.mark.parametrize(
    ("median", "spread", "expected"),
    [(108, 15, "rising"), (92, 15, "falling"), (108, 60, "steady"), (102, 0.1, "steady")],
)
def test_a_direction_needs_a_change_that_is_likely_and_not_slight(median, spread, expected):
    assert direction(normal(median, spread), 100) == expected


def test_nothing_falls_from_nothing():
    assert direction(np.zeros(23), 0) == "steady"


def test_noise_widens_a_normal_forecast_exactly():
    assert with_noise(normal(1, 3), np.array(16.0)) == pytest.approx(normal(1, 5))
