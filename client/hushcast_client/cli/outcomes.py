"""Show what `report` did, or would do. Nothing here can see a true value."""

from itertools import groupby
from typing import Any

from hushcast_client.cli.status import RECEIPT_FIELDS, receipt_json
from hushcast_client.cli.wording import ADVERSARY
from hushcast_client.limits.plan import Entry
from hushcast_client.true_values.outcome import FIRST_STANDS, Outcome
from hushcast_shared.gdp import compose
from hushcast_shared.rounding import rounded_up
from hushcast_shared.terminal import print_table, say, warn


def tell(note: str) -> None:
    warn(f"Note: {note}")


def outcome_json(outcome: Outcome) -> dict[str, Any]:
    result: dict[str, Any] = {"round": str(outcome.round), "last_day": str(outcome.last_day)}
    result |= dict.fromkeys(RECEIPT_FIELDS)
    if outcome.receipt:
        result |= receipt_json(outcome.receipt)
    elif outcome.plan:
        result |= {"state": "planned", "mu": outcome.plan.mu, "sigma": outcome.plan.sigma}
    elif refusal := outcome.refusal:
        result |= {"state": "skipped", "problem": refusal.problem, "detail": str(refusal)}
    return result | {"repeat": outcome.repeat, "notes": outcome.notes}


def show_outcomes(outcomes: list[Outcome], dry_run: bool, unit: str) -> None:
    for summary, group in groupby(outcomes, _summary):
        alike = list(group)
        count = f" ({len(alike)} rounds)" if len(alike) > 1 else ""
        say(f"{alike[0].round} to {alike[-1].last_day}{count}: {summary}")
    if any(outcome.repeat for outcome in outcomes):
        say(FIRST_STANDS)
    if dry_run:
        _show_plans(outcomes)
    if any(outcome.plan for outcome in outcomes):
        say(f"μ is an upper bound for {unit}, against {ADVERSARY}.")


def _summary(outcome: Outcome) -> str:
    if receipt := outcome.receipt:
        if receipt.repeat:
            return "already reported" + ("" if receipt.state == "sent" else f", {receipt.state}")
        return f"{receipt.state}, with noise, at μ = {rounded_up(receipt.mu)}"
    if outcome.plan:
        return f"would be sent, with noise, at μ = {rounded_up(outcome.plan.mu)}"
    if outcome.refusal and outcome.refusal.problem == "round-closed":
        return "skipped, as closed"
    return f"skipped. {outcome.refusal}"


def _show_plans(outcomes: list[Outcome]) -> None:
    plans = [(outcome.round, outcome.plan) for outcome in outcomes if outcome.plan]
    rows = [
        (day, expert, _formula(entry), f"{entry.sigma:.4g}")
        for day, plan in plans
        for expert, entry in plan.entries.items()
    ]
    if rows:
        print_table(["Round", "For", "Value", "σ"], rows, "Only this would leave the building")
        say(f"Together they would cost μ = {rounded_up(compose(plan.mu for _, plan in plans))}.")
    say("Dry run: no noise was drawn, and nothing was sent or spent.")


def _formula(entry: Entry) -> str:
    noisy = f"your figure + noise of ±{entry.scale:.3g}"
    return noisy if entry.divisor == 1 else f"({noisy}) / {entry.divisor:.10g}"
