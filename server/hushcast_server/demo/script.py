"""What the demo plays in one study: the true figures, and what goes wrong in reporting them."""

from dataclasses import dataclass

from hushcast_server.backtest import History

# A row of the history, and a site's column.
Cell = tuple[int, int]


@dataclass(frozen=True)
class Script:
    study: str
    history: History
    profiles: dict[str, dict[str, str | None]]
    title: str | None = None
    threshold: float | None = None
    late: frozenset[Cell] = frozenset()
    """Reports that go out after their round has closed."""
    mistyped: frozenset[Cell] = frozenset()
    """Counts that are typed with a zero too many."""

    def shown(self, site: str) -> str:
        return self.profiles.get(site, {}).get("display_name") or site
