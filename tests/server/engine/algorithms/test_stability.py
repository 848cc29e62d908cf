import math

import numpy as np
import pytest

from hushcast_server.engine.algorithms.stability import change_bound, compute_delay, theorem_bound

RULES = ["paper", "pairwise"]


def test_theorem_one_reference_values():
    bounds = theorem_bound(np.array([-2, 0, 1, 3, 5, 8.0]))
    np.testing.assert_allclose(bounds, [1, 1, 0.742886, 0.0156902, 5.27028e-6, 1.79098e-14], 1e-5)


@pytest.mark.parametrize(
    ("experts", "noise_scale", "rounds", "gap", "delays"),
    [
        (25, 5, 100, 30, [0, 1]),
        (25, 5, 1000, 100, [5, 9]),
        (25, 5, 10_000, 500, [88, 133]),
        (2, 1, 50, 20, [5, 7]),
    ],
)
def test_reference_delays(experts, noise_scale, rounds, gap, delays):
    totals = np.zeros((1, experts))
    totals[0, 1] = gap
    assert [compute_delay(totals, rounds, noise_scale, rule, 0.01)[0] for rule in RULES] == delays


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("experts", "noise_scale"), [(2, 0.01), (3, 1), (25, 5)])
def test_the_search_finds_what_a_scan_finds(rule, experts, noise_scale):
    totals = 100 * np.random.default_rng(0).standard_normal((100, experts))
    steps = np.arange(1, 1000)
    for row, delay in zip(totals, compute_delay(totals, 40, noise_scale, rule, 0.05), strict=True):
        leads = np.tile(np.sort(row.max() - row)[1:], (len(steps), 1))
        allowed = 0.05 * np.sqrt(math.log(experts) / (40 + steps))
        assert delay == np.sum(change_bound(rule, leads, steps, noise_scale) <= allowed)


@pytest.mark.parametrize("rule", RULES)
def test_ties_single_experts_and_no_noise(rule):
    assert compute_delay(np.zeros((1, 3)), 5, 1.0, rule, 0.01) == [0]
    assert compute_delay(np.ones((1, 1)), 5, 1.0, rule, 0.01) == [0]
    noiseless = compute_delay(np.array([[0, 3.5], [0, 3], [1, 1]]), 5, 0.0, rule, 0.01)
    assert noiseless.tolist() == [3, 2, 0]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("leads", [[65], [90] * 9, [70, 80, 90, 200]])
def test_each_rule_bounds_the_real_chance_under_the_worst_drift(rule, leads):
    runs, steps, noise_scale = 20_000, 20, 4.0
    rng = np.random.default_rng(1)
    walks = noise_scale * rng.standard_normal((runs, steps, len(leads) + 1)).cumsum(axis=1)
    rivals = walks[..., 1:] + np.arange(1, steps + 1)[:, None] - leads
    chance = (rivals > walks[..., :1]).any(axis=(1, 2)).mean()
    bound = change_bound(rule, np.array([leads], dtype=float), np.array([steps]), noise_scale)
    assert 0.01 < chance < bound[0] < 1
