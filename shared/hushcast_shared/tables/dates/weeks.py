"""Read week numbers, on the CDC's MMWR calendar or on ISO's."""

import re
from contextlib import suppress
from typing import NamedTuple

from epiweeks import Week

from hushcast_shared.tables.cells import plain
from hushcast_shared.tables.dates.days import Period
from hushcast_shared.tables.options import Weeks

ASK_CALENDAR = (
    "is a week number, and the CDC's weeks can lie a week away from ISO's. "
    "Add --weeks mmwr for the CDC's, or --weeks iso"
)

_WORD = r"(?:(?:mmwr |epi ?|iso )?week|wk|w|ew|kw|cw|se|s|semaine|semana|woche)\.? ?"
_YEAR, _NUMBER = r"(?P<year>(?:19|20)\d\d)", r"(?P<number>\d\d?)"
_LABELS = [
    re.compile(pattern)
    for pattern in (
        rf"{_YEAR}[-/_, ]*{_WORD}{_NUMBER}",
        rf"{_YEAR}[-/_ ]?(?P<number>\d\d)",
        rf"{_YEAR}年 ?第?{_NUMBER}週",
        rf"(?:{_WORD})?{_NUMBER}(?:[-/_, ]+| of ){_YEAR}",
        rf"(?:{_WORD})?{_NUMBER}",
    )
]


class WeekLabel(NamedTuple):
    year: int | None
    number: int

    def period(self, calendar: Weeks) -> Period | None:
        """None if the year has no such week."""
        with suppress(ValueError):
            week = Week(self.year or 0, self.number, "cdc" if calendar == "mmwr" else "iso")
            return Period.week_from(week.startdate())
        return None


def week_label(cell: object) -> WeekLabel | None:
    """The week in a cell such as 2026-W02, 202602, KW 2/2026 or 2."""
    text = " ".join(plain(cell).split())
    for pattern in _LABELS:
        if (match := pattern.fullmatch(text)) and 1 <= int(match["number"]) <= 53:
            year = match.groupdict().get("year")
            return WeekLabel(int(year) if year else None, int(match["number"]))
    return None


def is_iso_notation(cell: object) -> bool:
    return bool(re.fullmatch(r"\d{4}-w\d\d", plain(cell)))


def year_of(cell: object, number: int) -> int | None:
    """The year of a week number, from a cell that holds a year or a season such as 2025-26."""
    match = re.fullmatch(rf"{_YEAR}(?: ?[-/–] ?(?:19|20)?(\d\d))?", plain(cell))
    if match is None or match[2] is None:
        return int(match[1]) if match else None
    # Publishers start their seasons anywhere from week 27 to week 40.
    if (int(match[1]) + 1) % 100 != int(match[2]) or 27 <= number < 40:
        return None
    return int(match[1]) + (number < 27)
