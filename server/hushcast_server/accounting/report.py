"""The privacy report and its curves, the same for a live study and for a planned one."""

import numpy as np

from hushcast_server.accounting import findings, statement
from hushcast_server.accounting.figures import Curve, Figure
from hushcast_server.accounting.question import DEFAULT_STAY, Points, Setting
from hushcast_shared.calibration import census_sigma, fixed_sigma
from hushcast_shared.terms import Message


class PrivacyReport(Message):
    summary: list[str]
    """Plain sentences: what is protected, from whom, how well, and what is not."""
    mu: float
    noise_patients: float | None
    """The noise's standard deviation in patients. Null under the vector calibration."""
    noise_sigma: float | None
    """The same on the scale of gains. Null under `per-site`, where each site has its own."""
    local: Figure
    """The guarantee. It needs no trust in the server, and no other figure stands in for it."""
    stay: Figure
    study: Figure | None = None
    """For someone present in every round that has a report, held reports included."""
    amplified: Figure | None = None
    """RW-AdaBatch only: the ex-ante bound for one round, which holds under `conditions`."""
    simulated: Figure | None = None
    """RW-AdaBatch only, when runs are asked for."""
    heuristic: Figure | None = None
    """RW-AdaBatch only."""
    conditions: list[str] = []
    """What every figure but the local ones assumes."""

    @property
    def figures(self) -> list[Figure]:
        """Those that are present, the local one first."""
        return [value for _, value in self if isinstance(value, Figure)]


class PrivacyCurves(Message):
    curves: list[Curve]
    """Local for one round, local for a stay, then any amplified bound and its simulation."""
    conditions: list[str] = []
    """What every curve but the local ones assumes."""


def privacy_report(
    setting: Setting, at: Points, stay: int = DEFAULT_STAY, runs: int = 0
) -> PrivacyReport:
    summary = statement.summary(setting, stay)
    found = {"local": findings.local(setting), "stay": findings.stay(setting, stay)}
    if setting.rounds is not None:
        found["study"] = findings.study(setting, setting.rounds)
    if batching := setting.batching:
        found["amplified"] = findings.amplified(setting, batching)
        found["heuristic"] = findings.heuristic(setting, batching)
        if runs:
            found["simulated"] = findings.simulated(setting, batching, runs)
        (hits,) = found["amplified"].mixture.hit_rates(np.array([statement.FALSE_ALARM_RATE]))
        summary.append(statement.amplification(setting.mu, batching.round_number, hits))
    return PrivacyReport(
        summary=summary,
        mu=setting.mu,
        noise_patients=None if setting.noise.sensitivity else census_sigma(setting.mu, 1),
        noise_sigma=fixed_sigma(setting.noise, setting.mu),
        conditions=statement.conditions(setting),
        **{name: finding.figure(at) for name, finding in found.items()},
    )


def privacy_curves(setting: Setting, stay: int, runs: int = 0) -> PrivacyCurves:
    found = [findings.local(setting), findings.stay(setting, stay)]
    if batching := setting.batching:
        found.append(findings.amplified(setting, batching))
        if runs:
            found.append(findings.simulated(setting, batching, runs))
    curves = [finding.curve() for finding in found]
    return PrivacyCurves(curves=curves, conditions=statement.conditions(setting))
