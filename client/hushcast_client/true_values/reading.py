"""True values from the command line or a file. No message repeats what was typed or read."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

from hushcast_client.limits.pin import Pin
from hushcast_client.true_values.values import TrueValue, expert_gain, parse_day, site_census
from hushcast_shared.errors import InputError
from hushcast_shared.rounds import Calendar
from hushcast_shared.tables import FileFormat, Source, open_table


@dataclass(frozen=True)
class Columns:
    """The names that the analyst gave for columns, where the usual ones don't apply."""

    week: str | None
    site: str | None
    cases: str | None
    beds: str | None
    gain: str | None


@dataclass(frozen=True)
class Reading:
    """What a file holds for one study. Its sentences hold no figure."""

    figures: list[TrueValue]
    understood: list[str]
    notes: list[str]


def read_report(
    source: Source, form: FileFormat, pin: Pin, *, now: datetime, week: date | None = None
) -> Reading:
    """One study's figures. `week` dates a file that has no column of dates."""
    cases, beds = (next(iter(names), None) for names in (form.cases_column, form.beds_column))
    columns = Columns(form.week_column, form.site_column, cases, beds, form.gain_column)
    notes: list[str] = []
    figures = from_file(source, form, columns, (lambda: week) if week else None, notes.append)
    return Reading(figures, [], notes)


def studies_in(source: Source, form: FileFormat, joined: Sequence[str]) -> list[str]:
    """The joined studies that the file names, or none if it doesn't say which it is for."""
    table = open_table(source, (), form=form)
    return [study for study in joined if table.find(f"{study}_cases")]


def typed_week(text: str, form: FileFormat, calendar: Calendar) -> date:
    """A day of the round that a typed date or week label means."""
    return parse_day(text)


def file_named(file: str | None, strays: list[str]) -> Path | None:
    """The file to read, or an error for any other argument that no option took."""
    for argument in [file or "", *strays]:
        if option := re.match(r"--[A-Za-z-]+", argument):
            raise InputError(f"There is no option {option[0]}. See: hushcast-client report --help")
    if strays:
        raise InputError("Too many arguments. Give one FILE, or --cases N --beds N.")
    if file is None:
        return None
    path = Path(file)
    if not path.exists():
        name = f"file {path}" if path.suffix[1:].isalpha() else "such file"
        raise InputError(f"There is no {name}. Give a FILE, or --cases N --beds N.")
    return path


def from_options(day: date, cases: str, beds: str) -> list[TrueValue]:
    return [site_census(day, None, _typed("--cases", cases), _typed("--beds", beds))]


def from_file(
    path: Source,
    form: FileFormat,
    columns: Columns,
    named_day: Callable[[], date] | None,
    tell: Callable[[str], None],
) -> list[TrueValue]:
    """Every row's figure. `named_day` dates a file that has no column of dates."""
    cases, beds = columns.cases or "cases", columns.beds or "beds"
    table = open_table(path, (cases, beds), (columns.gain or "gain",), form=form)
    week = columns.week or table.find("week", "date", "collection_week", "round")
    site = columns.site or table.find("site", "expert", "hospital_pk", "hospital")
    # Guessing today would give a stale file fresh noise every week.
    if (week is None) == (named_day is None):
        raise InputError(
            f"{table.name} has its own dates, so leave out --week."
            if week
            else f"{table.name} has no week or date column. Add one, name it with "
            "--week-column, or give the round with --week."
        )
    fixed_day = named_day() if named_day else None
    figures, blank = [], []
    for row in table:
        numbers = row.numbers(*table.layout)
        if numbers[0] is None:
            blank.append(str(row.number))
            continue
        if None in numbers:
            raise row.error(beds, "is blank")
        day, expert = row.date(week) if week else fixed_day, row.text(site) if site else None
        if len(numbers) == 2:
            figures.append(site_census(day, expert, numbers[0], numbers[1], row.number))
        else:
            figures.append(expert_gain(day, expert, numbers[0], row.number))
    if not figures:
        raise InputError(f"{table.name}: column {table.layout[0]} is blank in every row.")
    for note in table.notes:
        tell(note)
    if blank:
        tell(f"Rows left out, as their {table.layout[0]} cell is blank: {', '.join(blank)}.")
    return figures


def _typed(option: str, text: str) -> float:
    with suppress(ValueError):
        return float(text)
    raise InputError(f"{option} must be a plain number, with no commas or spaces.")
