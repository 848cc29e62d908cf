"""What the coordinator's commands have in common: the connection, and tables or JSON."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

from pydantic import BaseModel, ValidationError

from hushcast_server.admin_client import AdminClient
from hushcast_server.settings import admin_token, load_settings
from hushcast_shared.errors import InputError
from hushcast_shared.rounding import rounded_up
from hushcast_shared.terminal import print_json, print_table, say
from hushcast_shared.terms import describe_errors


def connect(url: str) -> AdminClient:
    settings = load_settings()
    return AdminClient(url, admin_token(settings), allow_http=settings.allow_http)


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


def tell(answer: object, sentence: str, as_json: bool) -> None:
    if as_json:
        print_json(answer)
    else:
        say(sentence)


def show_list(
    items: Sequence[Mapping[str, Any]], fields: Sequence[str], as_json: bool, *, empty: str
) -> None:
    if as_json or not items:
        tell(items, empty, as_json)
    else:
        rows = [[_cell(field, item[field]) for field in fields] for item in items]
        print_table([_heading(field) for field in fields], rows)


def show_record(record: Mapping[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(record)
    else:
        rows = [(_heading(field), _cell(field, value)) for field, value in record.items()]
        print_table(["Field", "Value"], [row for row in rows if row[1]])


def _heading(field: str) -> str:
    return field.replace("_", " ").capitalize()


def _cell(field: str, value: object) -> str:
    match value:
        case None:
            return ""
        case bool():
            return "yes" if value else "no"
        case float():
            return rounded_up(value) if field == "mu" else f"{value:.4g}"
        case str() if field == "at" or field.endswith("_at"):
            return f"{datetime.fromisoformat(value).astimezone(UTC):%Y-%m-%d %H:%M} UTC"
        case list():
            more = f" and {len(value) - 20:,} more" if len(value) > 20 else ""
            return ", ".join(_cell("", item) for item in value[:20]) + more
        case dict():
            cells = ((key, _cell("", item)) for key, item in value.items())
            return ", ".join(f"{key}: {text}" for key, text in cells if text)
    return str(value)
