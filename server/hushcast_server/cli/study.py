"""`hushcast study`."""

import os
import tempfile
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, confirm

from hushcast_server.admin_client import route, study_route
from hushcast_server.cli.admin import checked, connect, deadline, show_list, show_record, tell
from hushcast_server.cli.new_study import create
from hushcast_server.cli.options import (
    DEFAULT_URL,
    DeadlineDays,
    DeadlineTime,
    ServerUrl,
    StudyArgument,
)
from hushcast_shared.admin import NewExperts, StudyChange
from hushcast_shared.errors import InputError
from hushcast_shared.terminal import AsJson, command_group, print_json, say

app = command_group("Create, watch, change and end studies.")
app.command()(create)

Yes = Annotated[bool, Option("--yes", help="Don't ask first.")]


@app.command("list")
def list_studies(url: ServerUrl = DEFAULT_URL, as_json: AsJson = False) -> None:
    """List all studies."""
    with connect(url) as server:
        items = server.items(route("admin", "studies"))
    fields = ("id", "algorithm", "mu", "start", "rounds_closed", "open_round", "ended_at")
    show_list(
        items, fields, as_json, empty="No studies yet. Make one with `hushcast study create`."
    )


@app.command()
def show(study: StudyArgument, url: ServerUrl = DEFAULT_URL, as_json: AsJson = False) -> None:
    """Show a study's terms and progress."""
    with connect(url) as server:
        show_record(server.call("GET", study_route(study)), as_json)


@app.command()
def prediction(
    study: StudyArgument,
    top: Annotated[int, Option(min=1, help="Rows of the watchlist to show.")] = 10,
    url: ServerUrl = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Show whom to watch in the open round."""
    with connect(url) as server:
        answer = server.call("GET", route("studies", study, "prediction"))
        tell(answer, f"In the round of {answer['round']}, watch {answer['expert']}.", as_json)
        if as_json:
            return
        start = server.call("GET", study_route(study))["start"]
    if answer["round"] == start:
        say("No round has closed yet, so this pick is arbitrary.")
    else:
        fields = ("expert", "forecast", "low", "high", "chance_highest", "chance_reported")
        show_list(answer["watchlist"][:top], fields, False, empty="This study has no watchlist.")
    for learner, reason in answer["set_aside"].items():
        say(f"Set aside this round: {learner} ({reason}).")


@app.command("set")
def change(
    study: StudyArgument,
    public: Annotated[
        bool | None, Option("--public/--private", help="Whether anyone may read the predictions.")
    ] = None,
    deadline_days: DeadlineDays = None,
    deadline_time: DeadlineTime = None,
    no_deadline: Annotated[bool, Option("--no-deadline", help="Remove the deadline.")] = False,
    url: ServerUrl = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Change the deadline, or who may read. Rounds already past a new deadline close at once."""
    body = checked(StudyChange, public=public, deadline=deadline(deadline_days, deadline_time))
    if no_deadline:
        if "deadline" in body:
            raise InputError("Give either --deadline-days or --no-deadline.")
        body["deadline"] = None
    if not body:
        raise InputError(
            "Say what to change: --public, --private, --deadline-days or --no-deadline."
        )
    with connect(url) as server:
        show_record(server.call("PATCH", study_route(study), body), as_json)


@app.command()
def experts(study: StudyArgument, url: ServerUrl = DEFAULT_URL, as_json: AsJson = False) -> None:
    """List the experts, and when any joined or retired."""
    with connect(url) as server:
        items = server.items(study_route(study, "experts"))
    show_list(items, ("name", "joined_in", "retired_in"), as_json, empty="No experts.")


@app.command()
def add_expert(
    study: StudyArgument, names: list[str], url: ServerUrl = DEFAULT_URL, as_json: AsJson = False
) -> None:
    """Add hospitals, or other experts, in mid-study."""
    with connect(url) as server:
        added = server.call(
            "POST", study_route(study, "experts"), checked(NewExperts, experts=names)
        )
    advice = "Rounds now wait for them, so enrol their reporters with `hushcast reporter add`."
    tell(added["items"], f"Added {', '.join(names)}. {advice}", as_json)


@app.command()
def retire_expert(
    study: StudyArgument, name: str, url: ServerUrl = DEFAULT_URL, as_json: AsJson = False
) -> None:
    """Stop waiting for an expert, and never pick it again."""
    with connect(url) as server:
        answer = server.call("POST", study_route(study, "experts", name, "retire"))
    tell(answer, f"{name} retired in the round of {answer['retired_in']}.", as_json)


@app.command()
def privacy(
    study: StudyArgument,
    stay: Annotated[int | None, Option(help="Rounds that one patient stays.")] = None,
    epsilon: Annotated[float | None, Option(help="Give δ at this ε.")] = None,
    delta: Annotated[float | None, Option(help="Give ε at this δ.")] = None,
    curves: Annotated[bool, Option("--curves", help="Print the curves instead, as JSON.")] = False,
    url: ServerUrl = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Show the privacy report."""
    from hushcast_server.accounting.report import PrivacyReport
    from hushcast_server.cli.privacy import print_report

    with connect(url) as server:
        if curves:
            answer = server.call("GET", study_route(study, "privacy", "curves"), stay=stay)
        else:
            path = study_route(study, "privacy")
            answer = server.call("GET", path, stay=stay, epsilon=epsilon, delta=delta)
    if as_json or curves:
        print_json(answer)
    else:
        print_report(PrivacyReport(**answer))


@app.command()
def audit(
    study: Annotated[str | None, Argument(help="One study. Defaults to all.")] = None,
    url: ServerUrl = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Show the log of admin actions."""
    with connect(url) as server:
        items = server.items(route("admin", "audit"), study=study)
    show_list(items, ("at", "study", "action", "detail"), as_json, empty="No admin actions.")


@app.command()
def export(
    study: StudyArgument,
    file: Annotated[Path, Argument(help="FILE.json for everything, FILE.csv for the reports.")],
    url: ServerUrl = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Save a study with its noisy reports, in a file that only you can read."""
    form = file.suffix.lower().removeprefix(".")
    if form not in ("json", "csv"):
        raise InputError("The file's name must end in .json or .csv.")
    if file.exists() or not file.parent.is_dir():
        raise InputError(f"Cannot write {file}: name a new file, in a folder that exists.")
    with connect(url) as server, tempfile.NamedTemporaryFile(dir=file.parent) as draft:
        server.download(study_route(study, "export"), draft.file, format=form)
        draft.flush()
        os.fsync(draft.fileno())
        os.link(draft.name, file)
    tell({"file": str(file)}, f"Wrote {file}.", as_json)


@app.command()
def end(
    study: StudyArgument, yes: Yes = False, url: ServerUrl = DEFAULT_URL, as_json: AsJson = False
) -> None:
    """Take no more reports, for good. The study stays readable."""
    if not yes:
        confirm(f"End {study} for good?", abort=True, err=True)
    with connect(url) as server:
        tell(server.call("POST", study_route(study, "end")), f"{study} has ended.", as_json)


@app.command()
def delete(
    study: StudyArgument, yes: Yes = False, url: ServerUrl = DEFAULT_URL, as_json: AsJson = False
) -> None:
    """Delete an ended study with all its reports."""
    if not yes:
        confirm(f"Delete {study} and all its reports?", abort=True, err=True)
    with connect(url) as server:
        server.call("DELETE", study_route(study))
    tell({"deleted": study}, f"Deleted {study}.", as_json)
