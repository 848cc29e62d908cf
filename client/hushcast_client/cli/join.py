"""`hushcast-client join`."""

import sys
import textwrap
from getpass import getpass
from pathlib import Path
from typing import Annotated

import typer

from hushcast_client.cli.home import Home, HomeOption, Membership, Settings
from hushcast_client.cli.wording import describe_terms
from hushcast_shared.invite import Invite
from hushcast_shared.terminal import say


def join(
    invite: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="INVITE",
            help="The string from your coordinator. Without it, or with -, standard input is read.",
        ),
    ] = None,
    max_mu: Annotated[
        float | None, typer.Option(help="The most that one round may cost: 1 unless you say.")
    ] = None,
    budget: Annotated[
        float | None, typer.Option(help="The most that all reports, in all your studies, may cost.")
    ] = None,
    no_budget: Annotated[bool, typer.Option("--no-budget", help="Remove the budget.")] = False,
    sensitivity: Annotated[
        float | None,
        typer.Option(help="In a vector study, the largest L2 change in your gains to hide."),
    ] = None,
    ca_file: Annotated[
        Path | None, typer.Option(help="Trust the certificate authorities in this PEM file.")
    ] = None,
    allow_http: Annotated[
        bool | None,
        typer.Option("--allow-http/--no-allow-http", help="Allow plain HTTP beyond this machine."),
    ] = None,
    folder: HomeOption = None,
) -> None:
    """Join a study and pin its terms.

    Join again to take a new invite or change a limit. The ledger, and options left out, are kept.
    """
    if no_budget and budget is not None:
        raise typer.BadParameter("Give --budget or --no-budget, not both.")
    offer = Invite.decode(_read_invite(invite))
    given = {
        "url": offer.url,
        "token": offer.token,
        "max_mu": max_mu,
        "sensitivity": sensitivity,
        "ca_file": str(ca_file.absolute()) if ca_file else None,
        "allow_http": allow_http,
    }

    def updated(old: Settings) -> Settings:
        kept = old.studies[offer.study].model_dump() if offer.study in old.studies else {}
        member = Membership.model_validate(kept | {k: v for k, v in given.items() if v is not None})
        return Settings(
            budget=old.budget if budget is None and not no_budget else budget,
            studies=old.studies | {offer.study: member},
        )

    home = Home.at(folder)
    settings, ledger = updated(home.settings()), home.ledger()
    with settings.reporter(offer.study, ledger) as reporter:
        pin = reporter.join()
    # The ledger's lock keeps two joins at once from losing each other's settings.
    with ledger.transaction(write=True):
        home.save(updated(home.settings()))

    say(f"Joined study {offer.study!r} at {offer.url} as {pin.reporter.id!r}.\n")
    for label, text in describe_terms(pin, reporter.limits):
        say(textwrap.fill(text, 80, initial_indent=f"  {label:<16}", subsequent_indent=" " * 18))
    say(f"\nThese terms are pinned. Your settings and ledger are in {home.folder}; back it up.")
    by_hand = len(pin.reporter.experts) == 1 and pin.terms.noise.calibration != "vector"
    study = f" --study {offer.study}" if len(settings.studies) > 1 else ""
    say(f"Next: hushcast-client report {'--cases N --beds N' if by_hand else 'FILE'}{study}")


def _read_invite(pieces: list[str] | None) -> str:
    if pieces and pieces != ["-"]:
        return "".join(pieces)
    if sys.stdin.isatty():
        return getpass("Paste the invite (it will not show): ")
    return sys.stdin.buffer.read().decode("utf-8-sig", errors="replace")
