"""What the coordinator's commands have in common: the connection, questions, tables and JSON."""

import re
import sys
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import typer
from pydantic import BaseModel, ValidationError

from hushcast_server.admin_client import AdminClient, study_route
from hushcast_server.settings import admin_token, load_settings
from hushcast_shared.admin import OPTION_SCOPE, Overdue, StudyRecord
from hushcast_shared.errors import InputError
from hushcast_shared.plain_words import Words, counted, share_text
from hushcast_shared.rounding import rounded_up
from hushcast_shared.terminal import print_json, print_table, printable, say, warn
from hushcast_shared.terms import describe_errors


def connect(url: str) -> AdminClient:
    settings = load_settings()
    return AdminClient(url, admin_token(settings), allow_http=settings.allow_http)


def words_of(server: AdminClient, study: str) -> Words:
    return Words(StudyRecord(**server.call("GET", study_route(study))))


def checked(model: type[BaseModel], **fields: object) -> dict[str, Any]:
    """A request body, refused here if the server would refuse its shape. None means not given."""
    try:
        message = model(**{name: value for name, value in fields.items() if value is not None})
    except ValidationError as error:
        raise InputError(describe_errors(error.errors())) from None
    return message.model_dump(mode="json", exclude_unset=True)


def deadline(days: int | None, time: str | None) -> dict[str, object] | None:
    if days is None:
        if time:
            raise InputError("--deadline-time needs --deadline-days.")
        return None
    return {"days_after": days} | ({"time": time} if time else {})


def threshold(text: str | None) -> float | None:
    """A share, from 15% or 0.15. A bare 15 could also mean patients."""
    if text is None:
        return None
    found = re.fullmatch(r"(\d*\.?\d+) ?(%?)", text.strip().replace(",", "."))
    share = float(found[1] + ("e-2" if found[2] else "")) if found else 0
    if not 0 < share < 1:
        raise InputError("--threshold is a share of beds between 0% and 100%, such as 15% or 0.15.")
    return share


def ask(question: str, yes: bool) -> None:
    """Stop, unless the answer is yes. No answer is no."""
    try:
        if not yes:
            typer.confirm(printable(question), abort=True, err=True)
    except typer.Abort:
        warn("Nothing was changed. To go on without being asked, add --yes.")
        raise


def at_keyboard() -> bool:
    return bool(sys.stdin and sys.stdin.isatty())


def ask_to_close(overdue: Overdue, words: Words, yes: bool) -> None:
    if overdue.rounds:
        warn(
            f"This deadline closes {counted(overdue.rounds, f'past {words.round}')} at once, and "
            f"for good: from {overdue.first} to {overdue.last}, {overdue.empty:,} with no report. "
            f"To keep them open, have them reported first and set the deadline afterwards."
        )
        ask("Close them?", yes)


def named(name: str, display_name: str | None) -> str:
    """Commands take the name, so it stays in sight."""
    return f"{display_name} ({name})" if display_name not in (None, name) else name


def display_names(server: AdminClient, study: str, find: str | None = None) -> dict[str, str]:
    listed = server.items(study_route(study, "experts"), find=find)
    return {one["name"]: named(one["name"], one.get("display_name")) for one in listed}


def resolved(server: AdminClient, study: str, text: str) -> str:
    """The name that a hospital reports under, from that or from its display name."""
    listed = server.items(study_route(study, "experts"), find=text)
    if any(one["name"] == text for one in listed):
        return text
    names: list[str] = [one["name"] for one in listed if one["display_name"] == text]
    if len(names) > 1:
        raise InputError(f"Several hospitals are called {text}. Give one of: {', '.join(names)}.")
    if not names:
        raise InputError(f"{study} has no {text!r}. `hushcast hospital list {study}` shows all.")
    return names[0]


def tell(answer: object, sentence: str, as_json: bool) -> None:
    if as_json:
        print_json(answer)
    else:
        say(sentence)


def show_list(
    items: Sequence[Mapping[str, Any]],
    fields: Sequence[str],
    as_json: bool,
    *,
    empty: str,
    words: Words | None = None,
) -> None:
    if as_json or not items:
        tell(items, empty, as_json)
    else:
        rows = [[_cell(field, item.get(field)) for field in fields] for item in items]
        print_table([_heading(field, words) for field in fields], rows)


def show_record(record: Mapping[str, Any], as_json: bool, words: Words) -> None:
    if as_json:
        print_json(record)
    else:
        rows = [(_heading(field, words), _cell(field, value)) for field, value in record.items()]
        print_table(["Field", "Value"], [row for row in rows if row[1]])


def show_study(record: Mapping[str, Any], as_json: bool) -> None:
    """A table leaves out the options that mean nothing to the study's algorithm."""
    idle = {
        field: None for field, scope in OPTION_SCOPE.items() if record["algorithm"] not in scope
    }
    show_record(record if as_json else {**record, **idle}, as_json, Words(StudyRecord(**record)))


def _heading(field: str, words: Words | None) -> str:
    if words:
        field = field.replace("expert", words.expert).replace("round", words.round)
    return field.replace("_", " ").capitalize()


def _cell(field: str, value: object) -> str:
    match value:
        case None:
            return ""
        case bool():
            return "yes" if value else "no"
        case float() if field == "threshold":
            return share_text(value)
        case float():
            return rounded_up(value) if field == "mu" else f"{value:.4g}"
        case str() if field == "at" or field.endswith(("_at", "_until")):
            return f"{datetime.fromisoformat(value).astimezone(UTC):%Y-%m-%d %H:%M} UTC"
        case list():
            more = f" and {len(value) - 20:,} more" if len(value) > 20 else ""
            return ", ".join(_cell("", item) for item in value[:20]) + more
        case dict():
            cells = ((key, _cell("", item)) for key, item in value.items())
            return ", ".join(f"{key}: {text}" for key, text in cells if text)
    return str(value)
