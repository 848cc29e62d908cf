"""One way to see a file as rows of cells."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

# A row's number and its cells, or None for cells where its quotation marks don't pair up.
Record = tuple[int, Sequence[object] | None]


@dataclass(frozen=True, eq=False)
class Grid:
    records: Callable[[], Iterator[Record]]
    """Starts a fresh pass over the file."""
    separator: str | None = None
    sheet: str | None = None
    hidden_rows: frozenset[int] = frozenset()
    merged: Mapping[int, set[int]] = field(default_factory=dict)
    """By row, the positions of cells that are merged with those above or below."""
    spans: Mapping[tuple[int, int], int] = field(default_factory=dict)
    """By row and position, the last position of a cell that is merged with those to its right."""
