"""A study's terms and a privacy level, in words for someone who is not a statistician."""

import math

from hushcast_client.limits.pin import Pin
from hushcast_client.limits.plan import Limits, plan_report
from hushcast_client.names import listed
from hushcast_shared.calibration import PATIENT_SENSITIVITY
from hushcast_shared.gdp import epsilon_for_delta, hit_rate
from hushcast_shared.rounding import percent, rounded_up

DELTA = 1e-5
FALSE_ALARM_RATE = 0.01
ADVERSARY = "anyone who sees your reports, the server included"


def describe_level(mu: float) -> str:
    epsilon = rounded_up(epsilon_for_delta(mu, DELTA), 3)
    return (
        f"μ = {rounded_up(mu)} (ε = {epsilon} at δ = {DELTA:.5f}): "
        f"an attacker with {FALSE_ALARM_RATE:.0%} false alarms detects the change at most "
        f"{percent(hit_rate(mu, FALSE_ALARM_RATE))} of the time"
    )


def protected_unit(vector: bool) -> str:
    if vector:
        return "any change in your gains within your sensitivity"
    return "one patient added, removed or moved between hospitals"


def describe_terms(pin: Pin, limits: Limits) -> list[tuple[str, str]]:
    terms = pin.terms
    period = {1: "day", 7: "week"}.get(terms.period_days, "round")
    patients = f"about ±{_two_digits(PATIENT_SENSITIVITY / terms.mu)} patients a {period}"
    mu, noise, public = terms.mu, f"noise of {patients}", "your beds, "
    vector = terms.noise.calibration == "vector"
    if vector:
        plan = plan_report(terms, limits, dict.fromkeys(pin.reporter.experts))
        mu, public = plan.mu, ""
        noise = f"noise of about ±{_two_digits(max(plan.sigma.values()))} on each gain"
    elif min_beds := terms.noise.min_beds:
        noise += f" at up to {min_beds:g} beds, and in proportion to beds above that"
        if mu > limits.max_mu:
            least = math.ceil(min_beds * mu / limits.max_mu)
            noise += f". Your limit refuses any report for a site with under {least} beds"
    budget = "no total budget" if limits.budget is None else f"μ = {limits.budget:g} in all"
    length = "1 day" if terms.period_days == 1 else f"{terms.period_days} days"
    return [
        ("You report for", listed(pin.reporter.experts)),
        ("Rounds", f"{length} each, from {terms.start:%A} {terms.start} ({terms.timezone})"),
        ("Added here", noise),
        ("It hides", f"{protected_unit(vector)}, from everyone, the server included"),
        ("One round", f"at most {describe_level(min(mu, limits.max_mu))}"),
        ("Longer stays", "k rounds cost μ·√k"),
        ("Not hidden", f"{public}when you report, and your long-run level"),
        ("Your limits", f"μ = {limits.max_mu:g} a round, and {budget}"),
    ]


def _two_digits(value: float) -> str:
    return f"{float(f'{value:.2g}'):g}"
