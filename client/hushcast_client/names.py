"""Lists of names in messages."""

from collections.abc import Iterable


def listed(names: Iterable[str], most: int = 8) -> str:
    quoted = [repr(name) for name in sorted(names)]
    more = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more
