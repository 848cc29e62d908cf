"""Score the forecasts and the picks: `python -m benchmarks.forecasts FOLDER [NETWORKS]`.

FOLDER is that of `benchmarks.training`, and NETWORKS the folder that it wrote. Each panel is then
scored by a network that never saw it. Without NETWORKS the shipped one is used, which saw them all.
"""

import sys
from itertools import islice, tee
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from benchmarks import panels
from benchmarks.evaluation import LEVELS, SEED, print_markdown
from hushcast_server.backtest import Mishaps, backtest
from hushcast_server.backtest.forecasts.baseline import targets
from hushcast_server.backtest.forecasts.scoring import score_reports
from hushcast_server.backtest.simulation.channel import open_channel
from hushcast_server.backtest.simulation.mishaps import amended
from hushcast_server.backtest.simulation.replay import replay
from hushcast_server.engine import Config, Forecaster
from hushcast_server.engine.config import LEARNER_SETS
from hushcast_server.engine.forecasts.distribution import HIGH, LOW, LOWER_QUARTILE, UPPER_QUARTILE
from hushcast_server.engine.forecasts.model.network import Network

SCORE_RUNS, PICK_RUNS, REGIONS = 8, 20, 4
MISHAPS = Mishaps(late=0.15, mistyped=0.01)


def scores(history, mu, network=None, runs=SCORE_RUNS):
    """The forecasts' scores against the truth, and the ratio that the live scorecard gives."""
    reports = open_channel(history, mu, "per-site").reports(runs, np.random.default_rng(SEED))
    forecaster = Forecaster.start(runs, len(history.sites), network)
    return score_reports(history, reports, forecaster), forecaster.skill().overall.ratio


def gain(history, mu, network=None, learners=None, mishaps=None, runs=PICK_RUNS):
    """The mean gain of `adaptive`. Every set of learners meets the same noise."""
    channel, sites = open_channel(history, mu, "per-site"), len(history.sites)
    noise_rng, mishap_rng, rng = np.random.default_rng(SEED).spawn(3)
    clean = channel.reports(runs, noise_rng)
    versions = mishaps.versions(channel, clean, mishap_rng) if mishaps else ([one] for one in clean)
    versions, twin = tee(versions)
    config = Config("adaptive", learners=learners, watchlist=False)
    forecasters = None if learners else amended(twin, Forecaster.start(runs, sites, network))
    steps = replay(config, (one[0] for one in versions), runs, sites, lambda _: rng, forecasters)
    rounds = zip(history.gains, islice(steps, len(history.gains)), strict=True)
    return sum(gains[step.choice].mean() for gains, step in rounds)


def total_coverage(history, mu, network=None):
    """How often the totals' 50% and 90% intervals held the truth, and the last round's 90% one.

    The panels name no regions. So sites are grouped by their mean share, which is harder than by
    lot, since like sites move together. Rows are the whole study, then its regions.
    """
    sites = len(history.sites)
    ranks = np.nanmean(history.cases / history.beds, axis=0).argsort().argsort()
    groups = np.vstack(
        [np.ones(sites, bool), ranks * REGIONS // sites == np.arange(REGIONS)[:, None]]
    )
    rounds = open_channel(history, mu, "per-site").reports(1, np.random.default_rng(SEED))
    forecaster, taken, rows = Forecaster.start(1, sites, network), 0, []
    for target in targets(history):
        for reports in islice(rounds, target.round - taken):
            forecaster.advance(reports)
        taken = target.round
        # A total has a true value only over the sites that go on reporting.
        members = groups & (target.weights > 0).all(axis=0)
        found, beds = forecaster.totals(members), np.nan_to_num(forecaster.beds[0])
        ahead, last = (
            members @ (target.shares * beds).T,
            members @ (history.gains[taken - 1] * beds),
        )
        held = [
            ((found.quantiles[..., low] <= ahead) & (ahead <= found.quantiles[..., high])).mean(
                axis=1
            )
            for low, high in ((LOWER_QUARTILE, UPPER_QUARTILE), (LOW, HIGH))
        ]
        held.append((found.low <= last) & (last <= found.high))
        rows.append(np.where(members.sum(axis=1) > 1, held, np.nan))
    table = np.array(rows)
    return np.stack([np.nanmean(table[..., 0], axis=0), np.nanmean(table[..., 1:], axis=(0, 2))])


def percent(shares):
    return [f"{share:.1%}" for share in shares]


def thousandths(ratios):
    return [f"{ratio:.3f}" for ratio in ratios]


def print_scores(histories, networks):
    found = {
        panel: [scores(history, mu, networks[panel]) for mu in LEVELS]
        for panel, history in histories.items()
    }

    def row(name, cases):
        accuracies = [one.overall for one, _ in cases]
        ratios = [one.ratio for one in accuracies]
        by_level = [geometric_mean(ratios[at :: len(LEVELS)]) for at in range(len(LEVELS))]
        live = geometric_mean(ratio for _, ratio in cases)
        return [name, *by_level, *summary(accuracies), live]

    def summary(accuracies):
        coverage = np.mean([(one.coverage_50, one.coverage_90) for one in accuracies], axis=0)
        return [*thousandths([geometric_mean(one.ratio for one in accuracies)]), *percent(coverage)]

    every = [case for cases in found.values() for case in cases]
    columns = ["Score", "50% interval", "90% interval"]
    print_markdown(
        ["Panel", *(f"μ = {mu:g}" for mu in LEVELS), *columns, "Live scorecard"],
        [*(row(panel, cases) for panel, cases in found.items()), row("All", every)],
    )
    horizons = zip(*(one.by_horizon for one, _ in every), strict=True)
    rows = [[ahead, *summary(accuracies)] for ahead, accuracies in enumerate(horizons, 1)]
    print_markdown(["Weeks ahead", *columns], rows)


def print_totals(histories, networks):
    table = np.array(
        [
            np.mean([total_coverage(history, mu, networks[panel]) for mu in LEVELS], axis=0)
            for panel, history in histories.items()
        ]
    )
    print_markdown(
        [
            "Total",
            "50% interval",
            "90% interval",
            "The same, lowest panel",
            "Last week's 90% interval",
        ],
        [
            [name, *percent([*rows.mean(axis=0)[:2], rows[:, 1].min(), rows[:, 2].mean()])]
            for name, rows in zip(["Study", "Region"], table.swapaxes(0, 1), strict=True)
        ],
    )


def print_picks(histories, networks):
    rivals, table = ["best-linear", "latest-report", "rw-meta"], {}
    for panel, history in histories.items():
        found = backtest(
            history, mu=LEVELS, algorithms=rivals, runs=PICK_RUNS, seed=SEED, costs=False
        )
        ours = geometric_mean(gain(history, mu, networks[panel]) for mu in LEVELS)
        kalman = [gain(history, mu, learners=LEARNER_SETS["variance-aware"]) for mu in LEVELS]
        others = ([found.result(name, mu).mean_gain for mu in LEVELS] for name in rivals)
        table[panel] = [ours / geometric_mean(gains) for gains in (kalman, *others)]
    rows = [*table.values()]
    for name, some in (("The first six", rows[:6]), ("All", rows)):
        table[name] = map(geometric_mean, zip(*some, strict=True))
    print_markdown(
        ["Panel", *(f"To `{name}`" for name in ("variance-aware", *rivals))],
        [[name, *thousandths(ratios)] for name, ratios in table.items()],
    )


def print_mishaps(histories, networks):
    rows = []
    for panel, history in histories.items():
        if panel.endswith("_hospitals"):
            kept = (
                gain(history, 1, mishaps=MISHAPS, **model) / gain(history, 1, **model)
                for model in (
                    {"network": networks[panel]},
                    {"learners": LEARNER_SETS["variance-aware"]},
                )
            )
            rows.append([panel, *percent(kept)])
    print_markdown(["Panel", "`forecasting`", "`variance-aware`"], rows)


def main(folder, trained=None):
    histories = panels.read_all(folder)
    networks = {
        panel: trained and Network.read(trained / f"without-{panels.fold(panel)}.npz")
        for panel in histories
    }
    for table in (print_scores, print_totals, print_picks, print_mishaps):
        table(histories, networks)


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*map(Path, sys.argv[1:]))
