"""Read one state from a file shaped like the national HHS download, against a bare CSV pass."""

import csv
import tempfile
import tracemalloc
from datetime import date, timedelta
from itertools import product
from pathlib import Path

from benchmarks.measure import best_seconds, report
from hushcast_server.backtest import read_history
from hushcast_shared.tables.vocabulary import HHS_BEDS, HHS_CASES

HOSPITALS, WEEKS, STATES, OTHER_COLUMNS = 1000, 100, 50, 123
HHS = ("hospital_pk", "collection_week", HHS_CASES, HHS_BEDS)


def write(path):
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow([*HHS, "state", *(f"other_{number}" for number in range(OTHER_COLUMNS))])
        for week, site in product(range(WEEKS), range(HOSPITALS)):
            day = date(2020, 8, 9) + timedelta(weeks=week)
            figures = [(site + week) % 90 + 0.5, 253.4]
            writer.writerow(
                [f"{site:06}", day, *figures, f"S{site % STATES}"] + [7] * OTHER_COLUMNS
            )


def bare_pass(path):
    with path.open(newline="") as file:
        return sum(1 for _ in csv.reader(file))


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "hhs.csv"
        write(path)
        bare, one, every = best_seconds(
            lambda: bare_pass(path),
            lambda: read_history(path, state="S1"),
            lambda: read_history(path),
        )
        detail = f"{HOSPITALS * WEEKS:,} rows; the bare pass takes {bare:.2f} s"
        report("Reading one state / a bare csv.reader pass", one / bare, detail=detail)
        report("Reading every row / a bare csv.reader pass", every / bare)
        tracemalloc.start()
        read_history(path, state="S1")
        peak, size = tracemalloc.get_traced_memory()[1], path.stat().st_size
        report("Peak memory for one state / the file's size", peak / size, detail=f"{size:,} bytes")


if __name__ == "__main__":
    main()
