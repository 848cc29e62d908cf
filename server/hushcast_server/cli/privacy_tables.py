"""Lists of privacy figures in the terminal, each with its unit, adversary and kind."""

from collections import defaultdict
from collections.abc import Iterable

from hushcast_server.accounting.figures import Figure
from hushcast_shared.rounding import rounded_up
from hushcast_shared.terminal import print_table


def print_figures(heading: str, figures: Iterable[tuple[str, Figure]]) -> None:
    tables = defaultdict(list)
    for name, figure in figures:
        mu = rounded_up(figure.mu) if figure.mu is not None else None
        row = (name, figure.unit, figure.kind, mu, rounded_up(figure.epsilon))
        tables[figure.adversary, figure.at_delta].append(row)
    for (adversary, delta), rows in tables.items():
        headers = (heading, "Hides", "Kind", "μ", f"ε at δ = {delta:g}")
        print_table(headers, rows, title=f"Against {adversary}")
