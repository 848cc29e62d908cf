import numpy as np
import opendp.prelude as dp
import pytest

from hushcast_server.accounting.question import Batching, Points, Setting
from hushcast_server.accounting.report import privacy_curves, privacy_report
from hushcast_server.engine.algorithms.adabatch import AdaBatch
from hushcast_shared.rounding import percent, rounded_up
from hushcast_shared.terms import Noise

VECTOR = Noise(calibration="vector", sensitivity=5.0)
BATCHED = Setting(1.0, VECTOR, 99, Batching(AdaBatch(5.0), 25, 100), reporters_per_expert=3)


def test_a_census_report_opens_with_what_is_and_is_not_protected():
    report = privacy_report(Setting(1.0, Noise(), rounds=9), Points())
    text = " ".join(report.summary)
    for phrase in ("one patient", "server", "9.24%", "bed counts", "who reported when", "long-run"):
        assert phrase in text
    assert [figure.mu for figure in report.figures] == [1, 2, 3]
    assert report.noise_patients == pytest.approx(2**0.5)
    assert (report.amplified, report.conditions) == (None, [])


def test_amplification_stands_beside_the_local_figure_with_its_conditions():
    report = privacy_report(BATCHED, Points(), runs=200)
    assert report.local == privacy_report(Setting(1.0, VECTOR), Points()).local
    kinds = [figure.kind for figure in report.figures]
    assert kinds == ["exact", "exact", "bound", "bound", "estimate", "estimate"]
    assert report.amplified.adversary != report.local.adversary
    assert report.amplified.mu is None
    assert len(report.conditions) == 4
    assert "adds little" in report.summary[-1]
    assert "No extra privacy" in report.summary[-2]
    for name, (low, high) in report.simulated.band:
        assert low < getattr(report.simulated, name) < high


def test_curves_are_trade_off_functions_in_the_right_order():
    local, stay, amplified, simulated = privacy_curves(BATCHED, stay=4, runs=200).curves
    x = np.array(local.trade_off.x)
    misses = np.array([curve.trade_off.y for curve in (stay, local, amplified, simulated)])
    assert (np.diff([*misses, 1 - x], axis=0) >= 0).all()
    assert (np.diff(np.diff(misses) / np.diff(x)) >= -1e-9).all()
    for series in (simulated.trade_off, simulated.profile):
        assert (np.diff([series.low, series.y, series.high], axis=0) >= 0).all()


def test_figures_for_people_are_rounded_up():
    assert [rounded_up(x) for x in (4.37701, 0.1, 0, 1.00001e-30)] == [
        "4.378",
        "0.1",
        "0",
        "1.001e-30",
    ]
    assert (percent(0.09231), percent(1.0)) == ("9.24%", "100%")


def test_opendp_charges_nothing_for_its_grid():
    """The manual's argument needs the default grid to hold every float; a coarser one costs."""
    dp.enable_features("contrib")
    space = dp.atom_domain(T=float, nan=False), dp.absolute_distance(T=float)
    assert dp.m.make_gaussian(*space, scale=2.0).map(1.0) == 0.125
    assert dp.m.make_gaussian(*space, scale=2.0, k=-1073).map(1.0) > 0.125
