"""What one cell can mean. Where conventions differ, each gets its own reading."""

import math
import re
import unicodedata
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache

SUPPRESSED = -999999.0
"""What the US HHS files print in place of a count below 4."""

_MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "\\n", "-", "–", "—", "."}
_SUPPRESSED = re.compile(r"-999[,.' ]?999([.,]0+)?")
_NUMBER_SIGNS = str.maketrans("−–－’．，", "---'.,")


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{thousands}' ])\d{{3}}(?:\1\d{{3}})*"
    digits = rf"(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[+-]?(?:{digits})(?:e[+-]?\d+)?", re.IGNORECASE)


_NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}

_TIME = re.compile(
    r"(t|,? |:)\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]\.?m\.?)? ?(z|utc|gmt)?([+-]\d\d(:?\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
# Spelled out here because strptime follows the machine's locale.
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_ORDERS = ("dmy", "mdy", "ymd")
_EXCEL_EPOCH = date(1899, 12, 30)
_EXCEL_DAYS = (25569, 73051)  # 1970 to 2099, so that a count is not taken for a date.


def text_of(cell: object) -> str:
    """A cell as text, without padding or the marks that keep an id from becoming a number."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\u200b", "").replace("\ufeff", "")
    text = text.strip()
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def column_key(name: object) -> str:
    return "_".join(text_of(name).casefold().replace("_", " ").split())


def id_key(name: str) -> str:
    """What is left of an id after all that a spreadsheet or a typist does to it.

    >>> id_key("050002") == id_key("50002.0") and id_key("St  Mary") == id_key("ST MARY")
    True
    """
    if digits := re.fullmatch(r"'?(\d+)(\.0)?", name):
        return digits[1].lstrip("0") or "0"
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def _plain(cell: object) -> str:
    return unicodedata.normalize("NFKC", text_of(cell)).casefold().removeprefix("'")


def is_missing(cell: object) -> bool:
    return isinstance(cell, str) and _plain(cell) in _MISSING


def number_readings(cell: object) -> dict[str, float]:
    """The cell's finite value under each decimal mark that can read it."""
    if isinstance(cell, bool) or not isinstance(cell, str | int | float):
        return {}
    if not isinstance(cell, str):
        return dict.fromkeys(_NUMBERS, float(cell)) if math.isfinite(cell) else {}
    # Not NFKC, which would read a footnote's superscript as one more digit.
    text = " ".join(text_of(cell).translate(_NUMBER_SIGNS).removeprefix("'").split())
    if _SUPPRESSED.fullmatch(text):
        return dict.fromkeys(_NUMBERS, SUPPRESSED)
    readings = {}
    for mark, pattern in _NUMBERS.items():
        if match := pattern.fullmatch(text):
            value = float((text.replace(match[1], "") if match[1] else text).replace(mark, "."))
            if math.isfinite(value):
                readings[mark] = value
    return readings


@lru_cache(maxsize=4096, typed=True)
def date_readings(cell: object) -> dict[str, date]:
    """The cell's date, as written and whatever its time, under each order that can read it."""
    if isinstance(cell, date):
        day = cell.date() if isinstance(cell, datetime) else cell
        # Excel shows a small number in a cell formatted as a date as a day in the early 1900s.
        return dict.fromkeys(_ORDERS, day) if day.year >= 1950 else {}
    text = _WEEKDAY.sub("", _TIME.sub("", " ".join(_plain(cell).split())))
    if serial := re.fullmatch(r"(\d{5})([.,]\d+)?", text):
        if not _EXCEL_DAYS[0] <= int(serial[1]) < _EXCEL_DAYS[1]:
            return {}
        return dict.fromkeys(_ORDERS, _EXCEL_EPOCH + timedelta(days=int(serial[1])))
    if re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    parts = re.findall(r"[^\W\d]+|\d+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    if len(parts) != 3 or not re.fullmatch(r"[\w ,./-]+", text):
        return {}
    readings = {order: found for order in _ORDERS if (found := _date_in_order(parts, order))}
    if len(parts[0]) == 4 and "ymd" in readings:
        return dict.fromkeys(_ORDERS, readings["ymd"])
    if not all(part.isdecimal() for part in parts):
        named = readings.get("dmy") or readings.get("mdy")
        return dict.fromkeys(_ORDERS, named) | readings if named else {}
    return readings


def _date_in_order(parts: list[str], order: str) -> date | None:
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if len(year) not in (2, 4) or len(day) > 2 or len(month) > 9:
        return None
    names = [name[: max(3, len(month))] for name in _MONTHS]
    with suppress(ValueError):
        # Two-digit years follow POSIX: 69 is 1969 and 68 is 2068.
        century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
        number = names.index(month) + 1 if month in names else int(month)
        found = date(century + int(year), number, int(day))
        return found if 1900 <= found.year < 3000 else None
    return None
