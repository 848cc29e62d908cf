"""How the pages name things and write figures, beyond what the commands share with them."""

import re
from datetime import date, datetime
from zoneinfo import ZoneInfo

from hushcast_shared.plain_words import Words, chance_text, counted, patients_text

UNKNOWN = "–"


class PageWords(Words):
    @property
    def cases(self) -> str:
        return "admissions" if self.terms.counts == "admissions" else "patients"

    @property
    def measure(self) -> str:
        return "share of beds" if self.of_hospitals else "gain"

    def share(self, share: float | None) -> str:
        return UNKNOWN if share is None else super().share(share)

    def points(self, difference: float) -> str:
        """A difference between two shares."""
        return self.share(difference).replace("%", " points")

    def share_tick(self, share: float) -> str:
        return f"{100 * share:g}%" if self.of_hospitals else f"{share:g}"

    def level(self, share: float) -> str:
        """A threshold, as it was typed."""
        return self.share_tick(share) + (" of beds" if self.of_hospitals else "")

    def dated(self, first_day: date) -> str:
        """Such as "week of 8 Aug 2021"."""
        return self.round_of(day(first_day))


def people(value: float | None) -> str:
    """An estimated number of patients."""
    return UNKNOWN if value is None else patients_text(value).removesuffix(".0")


def beds(value: float) -> str:
    return counted(round(value), "bed")


def people_tick(value: float, most: float) -> str:
    """Short enough for an axis that reaches `most`."""
    size, suffix = (1e6, "M") if most >= 1e6 else (1e3, "k") if most >= 1e5 else (1, "")
    return f"{value / size:,g}{suffix}" if value else "0"


def signed(value: float | None, text: str) -> str:
    """`text` is the size of `value` as written. What rounds to nothing gets no sign."""
    if value is None or not any(digit in text for digit in "123456789"):
        return text
    return f"{'+' if value > 0 else '−'}{text.removeprefix('-')}"


def chance(value: float | None) -> str:
    return UNKNOWN if value is None else chance_text(value)


def day(value: date | None) -> str:
    return UNKNOWN if value is None else f"{value.day} {value:%b %Y}"


def with_days(text: str) -> str:
    """A sentence of the service, with its dates written as the pages write them."""
    return re.sub(r"\d{4}-\d\d-\d\d", lambda found: day(date.fromisoformat(found[0])), text)


def with_quotes(text: str) -> str:
    """A sentence that was written for a terminal, with its `names` in quotation marks."""
    return re.sub(r"`([^`]*)`", r"“\1”", text)


def local_time(moment: datetime, timezone: str) -> str:
    local = moment.astimezone(ZoneInfo(timezone))
    return f"{local:%a} {day(local)}, {local:%H:%M %Z}"


def ordinal(number: int) -> str:
    endings = {} if number % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}
    return f"{number:,}{endings.get(number % 10, 'th')}"


def in_brief(detail: object) -> str:
    """An audit entry's details on one line, with long lists cut short."""
    if isinstance(detail, dict):
        return "; ".join(f"{key.replace('_', ' ')}: {in_brief(v)}" for key, v in detail.items())
    if isinstance(detail, list):
        more = f" and {len(detail) - 3:,} more" if len(detail) > 3 else ""
        return ", ".join(map(in_brief, detail[:3])) + more
    return "none" if detail is None else str(detail)


def sentence(text: str) -> str:
    """Unlike `capitalize`, it leaves the rest alone."""
    return text[:1].upper() + text[1:]
