"""Take noisy reports: each at most once, and on disk before it is acknowledged."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

from sqlalchemy import Connection, bindparam, insert, select

from hushcast_server.service.context import Context
from hushcast_server.service.members.access import Caller
from hushcast_server.service.members.tokens import experts_by_reporter
from hushcast_server.service.refusals import RefusalError, quoted
from hushcast_server.service.rounds.closing import close_due
from hushcast_server.service.rounds.deadlines import closes_at
from hushcast_server.service.studies.row import Study, reading, save, writing
from hushcast_server.store.tables import members, reports
from hushcast_shared.calibration import MAX_BEDS, MIN_BEDS, census_sigma, fixed_sigma
from hushcast_shared.terms import Terms
from hushcast_shared.wire import Acknowledgement, Report, RoundStatus

_SIGMA_TOLERANCE = 1e-6
_SIGMAS_OUTSIDE = 10

_MEMBERS = select(members.c.pk, members.c.study, members.c.first_round, members.c.retired_at).where(
    members.c.pk.in_(bindparam("reporters"))
)
_STORED = select(reports.c.reporter, reports.c.round, reports.c.entries).where(
    reports.c.reporter.in_(bindparam("reporters")), reports.c.round.in_(bindparam("rounds"))
)
_INSERT = insert(reports)

Entries = dict[str, list[float]]


@dataclass(frozen=True)
class Upload:
    reporter: int
    report: Report


@dataclass(frozen=True)
class _Reporter:
    experts: dict[str, bool]
    first_round: int
    retired: bool


def accept(
    context: Context, study_id: str, uploads: Sequence[Upload]
) -> list[Acknowledgement | RefusalError]:
    """Judge each upload by itself, and store the good ones with one commit."""
    outcomes: list[Acknowledgement | RefusalError] = []
    with writing(context, study_id) as (connection, study):
        now = context.now()
        reporters = _reporters(connection, study, {upload.reporter for upload in uploads})
        numbers = {study.calendar.index_of(upload.report.round) for upload in uploads}
        stored = _stored(connection, set(reporters), numbers)
        rows, awaited = [], study.awaited
        for upload in uploads:
            report, reporter = upload.report, reporters.get(upload.reporter)
            entries = {name: [value, report.sigma[name]] for name, value in report.values.items()}
            try:
                if reporter is None:  # Its study was deleted, and the id used again, just now.
                    raise RefusalError("unauthorized", "This token's study no longer exists.")
                number = study.round_number(report.round)
                _check_entries(study.terms, reporter, entries)
                earlier = stored.get((upload.reporter, number))
                if earlier != entries:
                    _require_room(study, reporter, number, now, reported=earlier is not None)
            except RefusalError as refusal:
                outcomes.append(refusal)
                continue
            outcomes.append(Acknowledgement(round=report.round, duplicate=earlier is not None))
            if earlier is None:
                stored[upload.reporter, number] = entries
                key = {"study": study.pk, "reporter": upload.reporter, "round": number}
                rows.append({**key, "entries": entries, "received_at": now})
                if number == study.open_round:
                    awaited -= sum(reporter.experts.values())
        if rows:
            connection.execute(_INSERT, rows)
            save(connection, study, awaited=awaited)
    if awaited == 0:
        close_due(context, study_id)
    return outcomes


def round_status(context: Context, study_id: str, caller: Caller, day: date) -> RoundStatus:
    """What a hospital asks before it spends budget."""
    with reading(context, study_id) as (connection, study):
        now, number = context.now(), study.round_number(day)
        reported, refusal, retired = False, None, []
        try:
            if caller.role != "reporter":
                raise RefusalError("forbidden", "Only a reporter's token can send reports.")
            reporter = _reporters(connection, study, {caller.member})[caller.member]
            retired = [name for name, active in reporter.experts.items() if not active]
            reported = bool(_stored(connection, {caller.member}, {number}))
            _require_room(study, reporter, number, now, reported=reported)
        except RefusalError as error:
            refusal = error.problem
        return RoundStatus(
            round=day,
            last_day=study.calendar.last_day(number),
            state=study.round_state(number, now),
            closes_at=closes_at(connection, study, number),
            reported=reported,
            refusal=refusal,
            retired_experts=retired,
        )


def _reporters(connection: Connection, study: Study, keys: set[int]) -> dict[int, _Reporter]:
    covered = experts_by_reporter(connection, keys)
    return {
        row.pk: _Reporter(covered[row.pk], row.first_round, row.retired_at is not None)
        for row in connection.execute(_MEMBERS, {"reporters": list(keys)})
        if row.study == study.pk
    }


def _stored(
    connection: Connection, reporters: set[int], numbers: set[int]
) -> dict[tuple[int, int], Entries]:
    rows = connection.execute(_STORED, {"reporters": list(reporters), "rounds": list(numbers)})
    return {(reporter, number): entries for reporter, number, entries in rows}


def _require_room(
    study: Study, reporter: _Reporter, number: int, now: datetime, *, reported: bool
) -> None:
    """Refuse unless the round can take a new report from this reporter."""
    day = study.calendar.first_day(number)
    if reported:
        raise RefusalError(
            "report-conflict",
            f"You have already reported for {day}, and that report stands. Do not draw new noise.",
        )
    study.require_running()
    if number < study.open_round:
        raise RefusalError(
            "round-closed", f"The round of {day} is closed. The open round is {study.open_day}."
        )
    study.require_begun(number, now)
    if reporter.retired or not any(reporter.experts.values()):
        raise RefusalError("retired", "You have retired from this study, and need not report.")
    if number < reporter.first_round:
        raise RefusalError(
            "report-conflict",
            "The reporter that you replaced has covered this round. "
            f"Start with {study.calendar.first_day(reporter.first_round)}.",
        )


def _check_entries(terms: Terms, reporter: _Reporter, entries: Entries) -> None:
    for name in entries:
        if name not in reporter.experts:
            raise RefusalError(
                "not-your-expert", f"You do not report for {quoted(name)}. Leave it out."
            )
    fixed = fixed_sigma(terms.noise, terms.mu)
    least = fixed or census_sigma(terms.mu, MAX_BEDS)
    most = fixed or census_sigma(terms.mu, MIN_BEDS)
    for name, (value, sigma) in entries.items():
        if not least * (1 - _SIGMA_TOLERANCE) <= sigma <= most * (1 + _SIGMA_TOLERANCE):
            wanted = repr(fixed) if fixed else f"√2 / (μ · beds), for 1 to {MAX_BEDS:,.0f} beds"
            raise RefusalError("sigma-mismatch", f"The σ of {quoted(name)} must be {wanted}.")
        if abs(value - 0.5) > 0.5 + _SIGMAS_OUTSIDE * sigma:
            raise RefusalError(
                "value-out-of-range",
                f"The value of {quoted(name)} lies over {_SIGMAS_OUTSIDE}σ outside [0, 1]. "
                "Send a noisy share, not a count.",
            )
