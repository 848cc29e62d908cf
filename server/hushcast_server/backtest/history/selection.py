"""Which of a file's rows to keep."""

from dataclasses import dataclass
from datetime import date

from hushcast_shared.errors import InputError
from hushcast_shared.tables import Row, Table


@dataclass(frozen=True)
class Selection:
    state: str | None = None
    first: date | None = None
    last: date | None = None

    def in_state(self, row: Row) -> bool:
        if self.state is None:
            return True
        return not row.is_blank("state") and row.text("state").upper() == self.state.upper()

    def in_dates(self, day: date) -> bool:
        return (self.first or date.min) <= day <= (self.last or date.max)

    def nothing_left(self, table: Table) -> InputError:
        options = {"--state": self.state, "--from": self.first, "--to": self.last}
        given = " ".join(f"{option} {value}" for option, value in options.items() if value)
        return InputError(f"No row of {table.name} matches {given}.")
