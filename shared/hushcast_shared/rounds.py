"""The round calendar. It counts days, so year ends and clock changes cannot shift a round."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo


@dataclass(frozen=True)
class Calendar:
    """Rounds of `period_days` days, indexed from 0 at `start`."""

    start: date
    period_days: int = 7
    timezone: str = "UTC"

    def index_of(self, day: date) -> int:
        """The round that holds `day`; negative before the start."""
        return (day - self.start).days // self.period_days

    def first_day(self, index: int) -> date:
        return self.start + timedelta(days=index * self.period_days)

    def last_day(self, index: int) -> date:
        return self.first_day(index + 1) - timedelta(days=1)

    def today(self, now: datetime) -> date:
        return now.astimezone(ZoneInfo(self.timezone)).date()

    def has_begun(self, index: int, now: datetime) -> bool:
        return index <= self.index_of(self.today(now))

    def deadline(self, index: int, days_after: int, at: time) -> datetime:
        """The instant, in UTC, of local time `at`, `days_after` days after the round's last day.

        A time that a clock change repeats or skips takes the later of its two readings.
        """
        day = self.last_day(index) + timedelta(days=days_after)
        local = datetime.combine(day, at, ZoneInfo(self.timezone))
        return max(local.replace(fold=fold).astimezone(UTC) for fold in (0, 1))
