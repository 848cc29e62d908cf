"""`hushcast demo`."""

import signal
import sys
import time
from contextlib import suppress
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from hushcast_server.cli import history_options as chosen
from hushcast_shared import tables
from hushcast_shared.terminal import AsJson, print_json, print_table, progress_bar, say, warn
from hushcast_shared.terms import AlgorithmName

if TYPE_CHECKING:
    from hushcast_server.demo.play import Result


def demo(
    file: Annotated[
        Path | None, Argument(help="A history, as for backtest. Defaults to a simulated epidemic.")
    ] = None,
    algorithm: AlgorithmName = "adaptive",
    serve: Annotated[
        bool | None, Option(help="Keep the dashboard up.", show_default="in a terminal")
    ] = None,
    port: Annotated[int, Option(min=0, max=65535, show_default="any free port")] = 0,
    as_json: AsJson = False,
    state: chosen.State = None,
    first: chosen.First = None,
    last: chosen.Last = None,
    min_cases: chosen.MinCases = 100,
    date_order: tables.DateOrderOption = None,
    decimal: tables.DecimalOption = None,
    encoding: tables.EncodingOption = None,
    sheet: tables.SheetOption = None,
) -> None:
    """Start a server, and replay a history through one real client for each hospital."""
    from hushcast_server.backtest import read_history
    from hushcast_server.demo.epidemic import simulate
    from hushcast_server.demo.play import play
    from hushcast_server.demo.stage import stage

    if file:
        study, title = "demo", file.name
        history = read_history(
            file,
            state=state,
            first=first.date() if first else None,
            last=last.date() if last else None,
            min_cases=min_cases,
            form=tables.FileFormat(date_order, decimal, encoding, sheet),
        )
    else:
        study, title = "simulated-epidemic", "a simulated epidemic (made-up data)"
        history = simulate(datetime.now(UTC).date())
    warn(f"Replaying {title}: {len(history.sites):,} sites, {len(history.gains):,} rounds.")
    for note in history.notes:
        warn(note)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the folder is removed
    with stage(port) as running:
        with progress_bar() as bar:
            task = bar.add_task("Reporting", total=len(history.gains))
            result = play(running, study, history, algorithm, lambda: bar.advance(task))
        address = f"{running.admin.url}/dashboard/studies/{study}"
        if as_json:
            print_json(asdict(result) | {"simulated": file is None, "dashboard": address})
        else:
            _describe(result, title)
        show = warn if as_json else say
        if sys.stdout.isatty() and not as_json if serve is None else serve:
            show(f"\nDashboard: {address}\nFor the coordinator's pages, sign in with this token:")
            show(f"{running.admin_token}\nPress Ctrl-C to stop. Nothing is kept.")
            sys.stdout.flush()
            with suppress(KeyboardInterrupt):
                while True:
                    time.sleep(3600)
        elif not as_json:
            say(f"\nDashboard: {address} (now stopped; use a terminal, or --serve, to keep it up)")


def _describe(result: "Result", title: str) -> None:
    prediction = result.prediction
    say(f"\nIn the round of {prediction['round']}, watch {prediction['expert']}.")
    rows = [
        (
            w["expert"],
            f"{w['forecast']:.1%}",
            f"{w['low']:.1%} to {w['high']:.1%}",
            f"{w['chance_highest']:.0%}",
        )
        for w in prediction["watchlist"][:5]
    ]
    if rows:
        print_table(("Site", "Forecast", "90% interval", "Chance of being highest"), rows)
    setting = f"{result.algorithm}, {result.calibration} noise, μ = {result.mu:g}"
    say(f"\nTotal gain over {result.rounds:,} rounds of {title}:")
    say(f"{result.total_gain:8.2f}  {setting}")
    say(f"{result.best_static_gain:8.2f}  best fixed site, {result.best_static_expert}")
