"""Which of a file's rows to keep."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

from hushcast_shared.errors import InputError
from hushcast_shared.tables import Period, Row, Table
from hushcast_shared.tables.cells import text_of


@dataclass(frozen=True)
class Selection:
    state: str | None = None
    first: date | None = None
    last: date | None = None

    def state_test(self, table: Table) -> Callable[[Row], bool]:
        if self.state is None:
            return lambda _: True
        at, wanted = table.position("state"), self.state.upper()
        matches = lru_cache(256)(lambda cell: text_of(cell).upper() == wanted)
        return lambda row: matches(row.cells[at])

    def in_dates(self, period: Period) -> bool:
        return (self.first or date.min) <= period.last and period.first <= (self.last or date.max)

    def nothing_left(self, table: Table) -> InputError:
        options = {"--state": self.state, "--from": self.first, "--to": self.last}
        given = " ".join(f"{option} {value}" for option, value in options.items() if value)
        return InputError(f"No row of {table.name} matches {given}.")
