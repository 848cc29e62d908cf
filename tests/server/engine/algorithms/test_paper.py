"""The paper's algorithms and learners, against its formulas worked out another way."""

from itertools import product

import numpy as np
import pytest

from hushcast_server.engine import Config, Reports
from hushcast_server.engine.algorithms.meta import Meta, perturbation
from hushcast_server.engine.learners.trend import Trends
from tests.server.engine.games import as_reports, noisy, play


def test_rw_ftpl_follows_the_leader_of_the_totals_and_one_more_draw():
    values = noisy(np.zeros((40, 6)), 30, 2.0)
    _, picks = play(Config("rw-ftpl", 2.0), values, 4.0)
    initial = 2.0 * np.random.default_rng(0).standard_normal((30, 6))
    assert np.array_equal(picks[..., 0], (initial + values.cumsum(axis=0) - values).argmax(axis=2))


@pytest.mark.parametrize("rounds", [2, 7, 33, 64, 150])
def test_trends_are_least_squares_lines_with_a_shrunken_slope(rounds):
    rng = np.random.default_rng(0)
    values, trends = rng.normal(size=(rounds, 1, 3)), Trends()
    state = trends.start(1, 3, rng)
    for reports in as_reports(values, 1.0):
        trends.learn(state, reports, rng)
    settings = product((8, 16, 32, 64), (0.1, 1, 10))
    for forecast, (window, shrinkage) in zip(trends.forecast(state), settings, strict=True):
        recent = values[-window:, 0]
        times = np.arange(len(recent))
        slope = np.polyfit(times, recent, 1)[0] / (1 + shrinkage)
        assert forecast[0] == pytest.approx(recent.mean(0) + slope * (len(recent) - times.mean()))


def test_the_covariance_grows_by_each_entrys_own_variance():
    meta, rng = Meta(0.5), np.random.default_rng(0)
    state, choices = meta.start(1, 4, rng), np.array([[0, 2, 0, 1]])
    reports = Reports(np.array([[0.3, 0.0, 0.9]]), np.array([[0.04, np.inf, 0.25]]))
    meta.learn(state, choices, choices[:, 0], reports)
    x = np.eye(3)[choices[0]]
    expected = 0.25 * np.eye(4) + x @ np.diag([0.04, 0, 0.25]) @ x.T
    assert state["covariance"][0] == pytest.approx(expected)


@pytest.mark.parametrize("round_number", [1, 1000], ids=["singular", "at the floor of 2t"])
def test_the_perturbation_evens_out_the_noise_between_learners(round_number):
    cliques = np.kron(np.eye(2), np.ones((2, 2)))
    sigma = 50 * cliques + np.diag([1.0, 2, 3, 4])
    draws = perturbation(np.tile(sigma, (100_000, 1, 1)), round_number, np.random.default_rng(0))
    starred = sigma - sigma.mean()
    ceiling = max(2 * round_number, np.linalg.eigvalsh(starred)[-1])
    assert np.cov(draws.T) + starred == pytest.approx(ceiling * np.eye(4), abs=0.03 * ceiling)
