"""`hushcast-client status`, which reads the ledger and needs no server."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

from hushcast_client.cli.home import Home, HomeOption, StudyOption
from hushcast_client.cli.wording import ADVERSARY, DELTA, describe_level, protected_unit
from hushcast_client.ledger.receipt import Receipt
from hushcast_client.ledger.storage import Ledger
from hushcast_client.limits.pin import Pin
from hushcast_shared.errors import InputError
from hushcast_shared.gdp import compose, epsilon_for_delta
from hushcast_shared.rounding import rounded_up
from hushcast_shared.terminal import AsJson, print_json, print_table, say

RECEIPT_FIELDS = ("state", "mu", "values", "sigma", "problem", "detail")
_RECENT = 10


def status(
    study: StudyOption = None,
    everything: Annotated[
        bool, typer.Option("--all", help="List every sent report, not just the latest.")
    ] = False,
    ledger_file: Annotated[
        Path | None, typer.Option("--ledger", help="Read this ledger, such as one from the SDK.")
    ] = None,
    folder: HomeOption = None,
    as_json: AsJson = False,
) -> None:
    """Show what is sent, what is queued and the privacy spent. Needs no server."""
    if ledger_file is None:
        home = Home.at(folder)
        budget, ledger = home.joined().budget, home.ledger()
    elif ledger_file.is_file() and ledger_file.stat().st_size:
        budget, ledger = None, Ledger(ledger_file)
    else:
        raise InputError(f"There is no ledger at {ledger_file}.")
    with ledger.transaction() as book:
        total = compose(book.charges())
        pins = [pin for pin in book.pins() if study in (None, pin.terms.id)]
        studies = [(pin, book.receipts(pin.terms.id)) for pin in pins]
    if study is not None and not studies:
        raise InputError(f"The ledger holds no study {study!r}.")

    if as_json:
        spent = {"mu": total, "epsilon": epsilon_for_delta(total, DELTA), "delta": DELTA}
        unit = "one protected change in every round of every study"
        print_json(
            {
                "ledger": str(ledger.path),
                "spent": spent | {"unit": unit, "adversary": ADVERSARY, "kind": "bound"},
                "budget": budget,
                "studies": [_study_json(*pair) for pair in studies],
            }
        )
        return
    for pin, receipts in studies:
        _show_study(pin, receipts, everything)
    say(f"Spent in the whole ledger: μ = {rounded_up(total)}{_against(budget, total)}.")
    say(f"Privacy figures are upper bounds against {ADVERSARY}.")
    say(f"Ledger: {ledger.path}")


def receipt_json(receipt: Receipt) -> dict[str, Any]:
    days = {"round": str(receipt.round), "last_day": str(receipt.last_day)}
    return days | {name: getattr(receipt, name) for name in RECEIPT_FIELDS}


def _study_json(pin: Pin, receipts: list[Receipt]) -> dict[str, Any]:
    return pin.model_dump(mode="json") | {
        "spent_mu": compose(receipt.mu for receipt in receipts),
        **_counts(receipts),
        "reports": [receipt_json(receipt) for receipt in receipts],
    }


def _counts(receipts: list[Receipt]) -> dict[str, int]:
    states = [receipt.state for receipt in receipts]
    return {state: states.count(state) for state in ("sent", "queued", "refused")}


def _show_study(pin: Pin, receipts: list[Receipt], everything: bool) -> None:
    counts = _counts(receipts)
    tally = ", ".join(f"{count} {state}" for state, count in counts.items())
    say(f"Study {pin.terms.id!r}, as {pin.reporter.id!r}: {tally}.")
    if receipts:
        older = 0 if everything else len(receipts) - _RECENT
        shown = [r for place, r in enumerate(receipts) if place >= older or r.state != "sent"]
        rows = [(f"{r.round} to {r.last_day}", r.state, rounded_up(r.mu), r.detail) for r in shown]
        print_table(["Round", "State", "μ", "Note"], rows)
        if len(shown) < len(receipts):
            say(f"--all lists {len(receipts) - len(shown)} earlier reports too.")
        charges = [receipt.mu for receipt in receipts]
        say(f"For {protected_unit(pin.terms.noise.calibration == 'vector')}:")
        say(f"  in one round     {describe_level(max(charges))}")
        say(f"  in every round   {describe_level(compose(charges))}")
    if counts["queued"]:
        say("Queued reports go out with the next report, or now with: hushcast-client flush")
    say()


def _against(budget: float | None, total: float) -> str:
    if budget is None:
        return ""
    left = math.sqrt(max(budget**2 - total**2, 0))
    return f" of a budget of {budget:g}. As costs add in squares, μ = {left:.4g} is left"
