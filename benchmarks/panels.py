"""The real panels on which the forecaster is trained and scored."""

import csv

from hushcast_server.backtest import read_history

# Panels of one place share their waves, so they are left out of training together.
_KIN = ("nhsn", "texas")


def read_baselines(folder):
    """A separate implementation's scores of the naive baseline, by panel and then horizon."""
    with (folder / "reference_scores.csv").open(newline="") as file:
        return {
            row["panel"]: [float(row[f"horizon_{horizon}"]) for horizon in (1, 2, 3, 4)]
            for row in csv.DictReader(file)
        }


def read_all(folder):
    return {panel: read_history(folder / f"{panel}.csv") for panel in read_baselines(folder)}


def fold(panel):
    """The name of the set of panels with which this one is left out."""
    return next((kin for kin in _KIN if panel.startswith(kin)), panel)
