"""Play a history through the SDK and over HTTP, and score the picks against the truth."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from typing import Any

from hushcast_client import Client
from hushcast_server.admin_client import route, study_route
from hushcast_server.backtest import History
from hushcast_server.demo.hospitals import Hospital, Send, Turn, reporting
from hushcast_server.demo.script import Script
from hushcast_server.demo.stage import Stage
from hushcast_shared.errors import InputError
from hushcast_shared.rounds import Calendar

MU = 1.0


@dataclass(frozen=True)
class Result:
    rounds: int
    sites: int
    algorithm: str
    mu: float
    calibration: str
    total_gain: float
    best_static_gain: float
    best_static_expert: str
    prediction: dict[str, Any]


def play(stage: Stage, script: Script, algorithm: str, after_round: Callable[[], None]) -> Result:
    admin, study, history = stage.admin, script.study, script.history
    days, noise = _days(history), _noise(history, algorithm)
    calendar = Calendar(days[0], history.period_days)
    terms = {"start": str(calendar.start), "period_days": calendar.period_days, "noise": noise}
    body = {"id": study, "experts": history.sites, "algorithm": algorithm, "mu": MU, "public": True}
    if algorithm == "rw-adabatch":  # It has no forecasts, and takes no late reports.
        script = replace(script, threshold=None, late=frozenset())
    settings = {"title": script.title, "threshold": script.threshold, "profiles": script.profiles}
    admin.call("POST", route("admin", "studies"), body | terms | settings)
    hospitals, closed = _enrol(stage, study, history), 0
    with hospitals[0].client() as first, reporting(hospitals, len(days)) as send:
        for row, day in enumerate(days):
            # Rounds that some or all hospitals missed close on the coordinator's word.
            for number in range(closed, calendar.index_of(day)):
                admin.call(
                    "POST", study_route(study, "rounds", calendar.first_day(number), "close")
                )
            closed = calendar.index_of(day)
            _report(first, send, script, row, days)
            after_round()
        admin.call("POST", study_route(study, "rounds", days[-1], "close"))
        picks = {pick.round: history.sites.index(pick.expert) for pick in first.predictions()}
        prediction = first.prediction().model_dump(mode="json")
    total = sum(history.gains[row, picks[day]] for row, day in enumerate(days))
    totals = history.gains.sum(axis=0)
    return Result(
        rounds=len(days),
        sites=len(history.sites),
        algorithm=algorithm,
        mu=MU,
        calibration=noise["calibration"],
        total_gain=float(total),
        best_static_gain=float(totals.max()),
        best_static_expert=history.sites[totals.argmax()],
        prediction=prediction,
    )


def _days(history: History) -> tuple[date, ...]:
    today, count = datetime.now(UTC).date(), len(history.gains)
    days = history.weeks or tuple(today - timedelta(weeks=back) for back in range(count, 0, -1))
    if days[-1] > today:
        raise InputError(f"The file runs to {days[-1]}, but a round cannot be reported early.")
    return days


def _noise(history: History, algorithm: str) -> dict[str, Any]:
    if history.beds is None:
        return {"calibration": "vector"}
    if algorithm == "rw-adabatch":
        return {"calibration": "uniform", "min_beds": float(history.beds[history.present].min())}
    return {"calibration": "per-site"}


def _enrol(stage: Stage, study: str, history: History) -> list[Hospital]:
    """One for each site, or a single one for a table of gains."""
    reporters = [{"id": site, "experts": [site]} for site in history.sites]
    if history.beds is None:
        reporters = [{"id": "reporter", "experts": history.sites}]
    made = stage.admin.call(
        "POST", study_route(study, "reporters", "bulk"), {"reporters": reporters}
    )
    return [
        Hospital(
            stage.admin.url,
            study,
            credential["token"],
            stage.folder / f"ledger-{study}-{number}.db",
            MU,
            history.period_days,
        )
        for number, credential in enumerate(made["items"])
    ]


def _report(first: Client, send: Send, script: Script, row: int, days: tuple[date, ...]) -> None:
    """Send what is late from the round before, and then this round's reports."""
    history = script.history
    present = history.present[row].nonzero()[0].tolist()
    if history.cases is None or history.beds is None:
        gains = {history.sites[site]: history.gains[row, site] for site in present}
        first.report_gains(days[row], gains)
        return
    overdue = [cell for cell in script.late if cell[0] == row - 1]
    on_time = [(row, site) for site in present if (row, site) not in script.late]
    for cells in (overdue, on_time):
        turns = []
        for cell in cells:
            cases = float(history.cases[cell]) * (10 if cell in script.mistyped else 1)
            beds = float(history.beds[cell])
            turns.append(Turn(cell[1], days[cell[0]], cases, beds, late=cell in script.late))
        send(turns)
