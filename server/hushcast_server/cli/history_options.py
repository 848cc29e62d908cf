"""The options that choose a history file's rows."""

from datetime import datetime
from typing import Annotated

from typer import Option

_PANEL = "Which rows to keep"


def _option(name: str, text: str) -> object:
    return Option(name, help=text, rich_help_panel=_PANEL)


def _day(name: str, text: str) -> object:
    return Option(name, help=text, formats=["%Y-%m-%d"], metavar="DATE", rich_help_panel=_PANEL)


State = Annotated[str | None, _option("--state", "Keep the rows of one state, such as TX.")]
First = Annotated[datetime | None, _day("--from", "The first week to keep, such as 2020-08-09.")]
Last = Annotated[datetime | None, _day("--to", "The last week to keep.")]
MinCases = Annotated[float, _option("--min-cases", "Drop sites with fewer cases than this in all.")]
