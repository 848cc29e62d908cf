"""Words and numbers as a study's people say them."""

import math
from dataclasses import dataclass
from datetime import date, datetime
from zoneinfo import ZoneInfo

from hushcast_shared.privacy_words import period_name
from hushcast_shared.terms import Terms


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def share_text(share: float) -> str:
    """A percentage that keeps two digits however small it is, down to a millionth.

    >>> share_text(0.162), share_text(0.001), share_text(2.2e-05)
    ('16.2%', '0.10%', '0.0022%')
    """
    if abs(share) < 1e-6:
        return "0%"
    decimals = max(1, 1 - math.floor(math.log10(abs(100 * share))))
    return f"{share:.{decimals}%}"


def patients_text(patients: float) -> str:
    return f"{patients:z,.0f}" if abs(patients) >= 10 else f"{patients:z.1f}"


def chance_text(chance: float) -> str:
    """No forecast is certain."""
    return "1% or less" if chance <= 0.01 else "99% or more" if chance >= 0.99 else f"{chance:.0%}"


@dataclass(frozen=True)
class Words:
    """Hospitals and weeks, or in a `vector` study experts and rounds."""

    terms: Terms

    @property
    def of_hospitals(self) -> bool:
        return self.terms.noise.calibration != "vector"

    @property
    def expert(self) -> str:
        return "hospital" if self.of_hospitals else "expert"

    @property
    def round(self) -> str:
        return period_name(self.terms.period_days) if self.of_hospitals else "round"

    def round_of(self, day: date | str) -> str:
        return f"{self.round} of {day}"

    def share(self, share: float) -> str:
        return share_text(share) if self.of_hospitals else f"{share:z.3f}"

    def moment(self, instant: datetime) -> str:
        return f"{instant.astimezone(ZoneInfo(self.terms.timezone)):%A %Y-%m-%d %H:%M %Z}"
