"""Typos, surges and silence."""

import numpy as np
import pytest

from hushcast_server.engine import Forecaster, Reports
from tests.server.engine.forecasts.seasons import follow, steady


def order(forecaster, active=None):
    return list(np.argsort(-forecaster.outlook(active).forecast[0], kind="stable"))


@pytest.mark.parametrize("typed", [470, 4.7, 4700])
def test_a_typo_is_flagged_counts_as_no_report_and_is_forgotten(typed):
    cases, gap = steady(11), steady(11)
    cases[9, 4], gap[9, 4] = typed, np.nan
    found = follow(cases[:10])
    assert list(np.flatnonzero(found.flagged)) == [4]
    assert order(found) == list(range(12))
    assert 600 * found.latest().mean[0, 4] == pytest.approx(47, rel=0.1)
    assert not follow(cases).flagged.any()
    assert follow(cases).quantiles()[:, 0] == pytest.approx(follow(gap).quantiles()[:, 0], rel=0.1)


@pytest.mark.parametrize("week", [0, 9])
def test_a_typo_that_is_cut_to_the_beds_is_flagged_even_in_a_first_report(week):
    cases = 2.5 * steady(week + 1)
    cases[week, 1] *= 10
    found = follow(cases)
    assert list(np.flatnonzero(found.flagged)) == [1]
    assert order(found)[0] == 0


@pytest.mark.parametrize("second", [470, 330, 590])
@pytest.mark.parametrize("gap", [0, 1])
def test_a_real_surge_is_believed_by_its_second_report(second, gap):
    cases = steady(11 + gap)
    cases[9:, 4] = [470, *[np.nan] * gap, second]
    found = follow(cases)
    assert not found.flagged.any()
    assert order(found)[0] == 4
    assert 600 * found.outlook().forecast[0, 4] == pytest.approx(second, rel=0.3)


def test_a_real_collapse_is_believed_by_its_second_report():
    cases = steady(11)
    cases[9:, 0] = 5
    assert order(follow(cases)).index(0) >= 9


def test_nobody_is_flagged_when_all_leap_together():
    cases = steady()
    cases[-1] *= 3
    assert not follow(cases).flagged.any()


def test_noise_alone_is_not_flagged():
    assert not follow(np.zeros((6, 200)), beds=12).flagged.any()


@pytest.mark.parametrize("hospital", [0, 2, 6])
@pytest.mark.parametrize("growth", [0.85, 1, 1.15])
def test_one_missed_report_costs_no_place(hospital, growth):
    cases = steady() * growth ** np.arange(10)[:, None]
    cases[-1, hospital] = np.nan
    found = follow(cases)
    assert found.silent_for[0, hospital] == 1
    assert order(found).index(hospital) == hospital
    width = (found.latest().high - found.latest().low)[0]
    assert width[hospital] > 1.5 * width[hospital + 1]


def test_one_silent_for_longer_drops_behind_with_its_estimate_and_returns_at_once():
    cases = steady(11)
    cases[7:10, 0] = cases[:, 11] = np.nan
    found = follow(cases[:10])
    outlook = found.outlook()
    assert list(found.silent_for[0]) == [3, *[0] * 10, -1]
    assert order(found)[:10] == list(range(1, 11))
    assert outlook.chance_highest[0, 0] == 0
    assert 600 * outlook.forecast_if_reported[0, 0] == pytest.approx(100, rel=0.15)
    assert np.isnan(found.beds[0, 11])
    assert order(follow(cases))[0] == 0


def test_when_all_fall_silent_the_last_to_report_keep_their_order():
    cases = steady()
    cases[5:, 0] = cases[7:] = np.nan
    assert order(follow(cases))[:3] == [1, 2, 3]
    assert follow(cases).outlook(np.arange(12) == 0).forecast[0, 0] > 0


def test_the_chance_of_a_report_is_learned_by_length_of_silence():
    rng, forecaster, present = np.random.default_rng(0), Forecaster.start(1, 400), True
    for _ in range(25):
        present = rng.random((1, 400)) < np.where(present, 0.8, 0.3)
        forecaster.advance(Reports(0.1 * present, np.where(present, 1e-4, np.inf)))
    chance = forecaster.outlook().chance_reported
    assert chance[present] == pytest.approx(0.8, abs=0.03)
    assert chance[~present] == pytest.approx(0.3, abs=0.04)
