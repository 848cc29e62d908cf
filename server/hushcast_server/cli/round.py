"""`hushcast round`."""

from datetime import datetime
from typing import Annotated
from zoneinfo import ZoneInfo

from typer import Argument, Option

from hushcast_server.admin_client import AdminClient, study_route
from hushcast_server.cli.admin import connect, show_list, show_record, tell
from hushcast_server.cli.options import DEFAULT_URL, ServerUrl, StudyArgument
from hushcast_shared.errors import InputError
from hushcast_shared.terminal import AsJson, command_group, print_json, say

app = command_group("See who has reported, and close or extend rounds.")

Round = Annotated[str, Argument(help="The round's first day, as YYYY-MM-DD.", metavar="ROUND")]
RoundOrOpen = Annotated[
    str | None,
    Argument(help="The round's first day. Defaults to the open round.", metavar="[ROUND]"),
]


@app.command("list")
def list_rounds(
    study: StudyArgument, url: ServerUrl = DEFAULT_URL, as_json: AsJson = False
) -> None:
    """List the rounds so far, with their picks."""
    with connect(url) as server:
        items = server.items(study_route(study, "rounds"))
    fields = ("round", "state", "expert", "reports", "closed_by", "closes_at")
    show_list(items, fields, as_json, empty="No rounds.")


@app.command()
def show(
    study: StudyArgument,
    day: RoundOrOpen = None,
    url: ServerUrl = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Show a round, and who has yet to report."""
    with connect(url) as server:
        path = study_route(study, "rounds", day or _open_round(server, study))
        record, missing = server.call("GET", path), server.items(f"{path}/missing")
    if as_json:
        print_json(record | {"missing": missing})
        return
    show_record(record, False)
    say(f"\nNot heard from: {len(missing):,}")
    show_list(missing, ("expert", "reporters", "vacancies"), False, empty="All have reported.")


@app.command()
def close(
    study: StudyArgument, day: Round, url: ServerUrl = DEFAULT_URL, as_json: AsJson = False
) -> None:
    """Close a round with the reports that it has. Safe to run twice."""
    with connect(url) as server:
        answer = server.call("POST", study_route(study, "rounds", day, "close"))
    tell(answer, f"The round of {day} is closed, with {answer['reports']:,} report(s).", as_json)


@app.command()
def extend(
    study: StudyArgument,
    until: Annotated[str, Option(help="Such as '2026-12-24 17:00', in the study's time zone.")],
    day: RoundOrOpen = None,
    url: ServerUrl = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Move one round's deadline later."""
    try:
        # A day alone means the end of that day.
        moment = datetime.fromisoformat(until if ":" in until else f"{until} 23:59")
    except ValueError:
        raise InputError("--until must look like '2026-12-24 17:00'.") from None
    with connect(url) as server:
        zone = ZoneInfo(server.call("GET", study_route(study))["timezone"])
        moment = moment.replace(tzinfo=moment.tzinfo or zone)
        path = study_route(study, "rounds", day or _open_round(server, study), "extend")
        answer = server.call("POST", path, {"closes_at": moment.isoformat()})
    tell(
        answer, f"The round of {answer['round']} now closes at {moment:%Y-%m-%d %H:%M %Z}.", as_json
    )


@app.command()
def privacy(study: StudyArgument, url: ServerUrl = DEFAULT_URL, as_json: AsJson = False) -> None:
    """Show each round's privacy, with its batch under RW-AdaBatch."""
    from hushcast_server.accounting.figures import Figure
    from hushcast_server.cli.privacy_tables import print_figures

    with connect(url) as server:
        path = study_route(study, "privacy", "rounds")
        items, conditions = server.items(path), server.call("GET", path, limit=1)["conditions"]
    if as_json:
        print_json({"items": items, "conditions": conditions})
        return
    found = [(item["round"], item[kind]) for item in items for kind in ("local", "amplified")]
    print_figures("Round", [(day, Figure(**figure)) for day, figure in found if figure])
    for condition in conditions:
        say(f"The amplified figures assume: {condition}")


def _open_round(server: AdminClient, study: str) -> str:
    day: str | None = server.call("GET", study_route(study))["open_round"]
    if day is None:
        raise InputError(f"{study} has ended, so it has no open round. Name a round.")
    return day
