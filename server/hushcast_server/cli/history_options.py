"""The options that choose a history file's rows and columns."""

from datetime import datetime
from typing import Annotated

from typer import Option

_PANEL = "Rows and columns"


def _option(name: str, text: str) -> object:
    return Option(name, help=text, rich_help_panel=_PANEL)


def _day(name: str, text: str) -> object:
    return Option(name, help=text, formats=["%Y-%m-%d"], metavar="DATE", rich_help_panel=_PANEL)


State = Annotated[str | None, _option("--state", "Keep the rows of one state, such as TX.")]
First = Annotated[datetime | None, _day("--from", "The first week to keep, such as 2020-08-09.")]
Last = Annotated[datetime | None, _day("--to", "The last week to keep.")]
SiteColumn = Annotated[str | None, _option("--site-column", "The column of site ids.")]
WeekColumn = Annotated[str | None, _option("--week-column", "The column of dates.")]
CasesColumn = Annotated[str | None, _option("--cases-column", "The column of patient counts.")]
BedsColumn = Annotated[str | None, _option("--beds-column", "The column of bed counts.")]
MinCases = Annotated[float, _option("--min-cases", "Drop sites with fewer cases than this in all.")]
