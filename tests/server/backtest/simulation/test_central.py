import math

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from hushcast_server.backtest import History, backtest
from hushcast_server.backtest.simulation.central import min_regret_scale, noisy_prefixes
from hushcast_server.backtest.simulation.channel import open_channel
from tests.server.backtest import panels


def prefixes(channel, least_scale=0.0, runs=40_000):
    return np.array(list(noisy_prefixes(channel, least_scale, runs, np.random.default_rng(0))))


def test_prefixes_are_unbiased_padded_and_share_the_trees_nodes():
    gains = np.random.default_rng(0).random((8, 2))
    sums = prefixes(open_channel(History.from_gains(gains), 2.0, "vector", sensitivity=1.0))
    assert sums.mean(axis=1) == pytest.approx(gains.cumsum(axis=0) - gains, abs=0.04)
    # Three levels, so each node has variance 3·(1/2)², and every prefix has three terms.
    shared = np.cov(sums[:, :, 0]) / 0.75
    assert np.diag(shared) == pytest.approx(3, abs=0.1)
    assert [shared[3, 4], shared[4, 7], shared[6, 7]] == pytest.approx([0, 1, 2], abs=0.1)


@pytest.mark.parametrize("calibration", ["per-site", "uniform"])
def test_all_prefixes_together_hide_a_patient_at_level_mu(calibration):
    beds = np.random.default_rng(0).uniform(5, 50, (13, 2))
    sums = prefixes(open_channel(History.from_census(beds * 0, beds, min_cases=0), 1, calibration))
    # A Gaussian release is μ-GDP for μ² = shiftᵀ Σ⁻¹ shift. Move a patient in each round in turn.
    for week in range(13):
        shifts = (np.arange(13) > week)[:, None] / beds[week]
        squared = sum(
            shifts[:, site] @ np.linalg.solve(np.cov(sums[:, :, site]), shifts[:, site])
            for site in range(2)
        )
        assert squared <= 1.03


def test_min_regret_minimises_the_bound():
    def bound(node_scale):
        spread = node_scale * math.sqrt(8)
        return spread + 148 / spread

    best = minimize_scalar(bound, bounds=(0.01, 100))
    assert min_regret_scale(148) == pytest.approx(best.x, rel=1e-3)


def test_min_regret_never_has_less_noise_than_privacy_needs():
    rows = ["central-min-noise", "central-min-regret"]
    found = backtest(
        panels.history(), mu=[0.001, 1], calibration="uniform", algorithms=rows, seed=0
    )
    assert found.result(rows[0], 0.001).mean_gain == found.result(rows[1], 0.001).mean_gain
    assert found.result(rows[0], 1).mean_gain != found.result(rows[1], 1).mean_gain
