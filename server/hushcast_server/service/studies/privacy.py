"""A live study's privacy. Facts are read in a short snapshot, and the sums are done after it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from datetime import date
from functools import cache, lru_cache

from sqlalchemy import Connection, func, select

from hushcast_server.accounting import findings
from hushcast_server.accounting.ex_post import Batch, batch_of_each_round
from hushcast_server.accounting.figures import Figure
from hushcast_server.accounting.question import DEFAULT_STAY, Batching, Caps, Points, Setting
from hushcast_server.accounting.report import (
    PrivacyCurves,
    PrivacyReport,
    privacy_curves,
    privacy_report,
)
from hushcast_server.accounting.statement import CONDITIONS
from hushcast_server.service.context import Context
from hushcast_server.service.paging import Window
from hushcast_server.service.refusals import RefusalError
from hushcast_server.service.rounds.stepping import engine_config
from hushcast_server.service.studies.row import Study, reading
from hushcast_server.store.tables.members import members
from hushcast_server.store.tables.rounds import reports, rounds
from hushcast_server.store.tables.studies import experts
from hushcast_shared.errors import InputError
from hushcast_shared.terms import Message
from hushcast_shared.wire import Page

CAPS = Caps(rounds=2000, entries=250_000, draws=50_000_000)

# One sum runs at a time in a process, and few may wait, so the worker threads stay free.
_PLACES = threading.BoundedSemaphore(4)
_TURN = threading.Lock()
_RETRY_SECONDS = 5


class RoundPrivacy(Message):
    round: date
    local: Figure
    batch_start: date | None = None
    batch_size: int | None = None
    """As planned, if unfinished. This and the amplified figures are for RW-AdaBatch only."""
    amplified: Figure | None = None
    """μ/√batch_size."""
    amplified_stay: Figure | None = None
    """For a stay that starts in this round. Null if it would run past the open round."""


class RoundPrivacyPage(Page[RoundPrivacy]):
    conditions: list[str] = []
    """What the amplified figures assume."""


class ReporterSpend(Message):
    reporter: str
    rounds: int
    """Its reports that the server has, held ones included. Its own ledger may show more."""
    spent: Figure


def report(
    context: Context,
    study_id: str,
    at: Points | None = None,
    stay: int = DEFAULT_STAY,
    round_number: int | None = None,
    runs: int = 0,
) -> PrivacyReport:
    """`round_number` counts from 1, and defaults to the open round."""
    return _report(_setting(context, study_id, round_number, runs), at or Points(), stay, runs)


def curves(
    context: Context,
    study_id: str,
    stay: int = DEFAULT_STAY,
    round_number: int | None = None,
    runs: int = 0,
) -> PrivacyCurves:
    return _curves(_setting(context, study_id, round_number, runs), stay, runs)


def by_round(
    context: Context, study_id: str, at: Points, stay: int, window: Window
) -> RoundPrivacyPage:
    """Each closed round and the open one, oldest first."""
    with reading(context, study_id) as (connection, study):
        query = select(rounds.c.round).filter_by(study=study.pk)
        rows, cursor = window.fetch(connection, query, rounds.c.round)
        batches = _batches(connection, study, rows[-1].round + stay) if rows else []
    setting = Setting(study.terms.mu, study.terms.noise)
    local = findings.local(setting).figure(at)

    def ex_post(first: int, length: int) -> Figure | None:
        span = batches[first : first + length]
        return findings.ex_post(setting, span).figure(at) if len(span) == length else None

    def item(number: int) -> RoundPrivacy:
        day = study.calendar.first_day(number)
        if not batches:
            return RoundPrivacy(round=day, local=local)
        return RoundPrivacy(
            round=day,
            local=local,
            batch_start=study.calendar.first_day(batches[number].first),
            batch_size=batches[number].size,
            amplified=ex_post(number, 1),
            amplified_stay=ex_post(number, stay),
        )

    with _turn() if batches else nullcontext():
        items = [item(row.round) for row in rows]
    return RoundPrivacyPage(
        items=items, next=cursor, conditions=list(CONDITIONS) if batches else []
    )


def by_reporter(context: Context, study_id: str, at: Points, window: Window) -> Page[ReporterSpend]:
    """Every reporter ever enrolled, oldest first."""
    sent = select(func.count()).where(reports.c.reporter == members.c.pk).scalar_subquery()
    with reading(context, study_id) as (connection, study):
        query = select(members.c.pk, members.c.id, sent.label("sent")).where(
            members.c.study == study.pk, members.c.role == "reporter"
        )
        rows, cursor = window.fetch(connection, query, members.c.pk)
    setting = Setting(study.terms.mu, study.terms.noise)
    spent = cache(lambda count: findings.spend(setting, count).figure(at))
    items = [ReporterSpend(reporter=row.id, rounds=row.sent, spent=spent(row.sent)) for row in rows]
    return Page(items=items, next=cursor)


def _setting(context: Context, study_id: str, round_number: int | None, runs: int) -> Setting:
    with reading(context, study_id) as (connection, study):
        reported = select(func.count(reports.c.round.distinct())).where(reports.c.study == study.pk)
        round_count = connection.execute(reported).scalar_one()
        named = select(func.count()).where(experts.c.study == study.pk)
        expert_count = connection.execute(named).scalar_one()
    terms, batching = study.terms, None
    if terms.algorithm == "rw-adabatch":
        number = round_number or study.open_round + 1
        batching = Batching(engine_config(study).batcher, expert_count, number)
        try:
            CAPS.check(batching, runs)
        except InputError as error:
            detail = f"{error} The `hushcast privacy` command runs larger ones."
            raise RefusalError("limit-exceeded", detail) from None
    return Setting(terms.mu, terms.noise, round_count, batching, terms.reporters_per_expert)


def _batches(connection: Connection, study: Study, before: int) -> list[Batch]:
    if study.terms.algorithm != "rw-adabatch":
        return []
    query = select(rounds.c.batch_size).where(rounds.c.study == study.pk, rounds.c.round < before)
    return batch_of_each_round(connection.scalars(query.order_by(rounds.c.round)))


@lru_cache(maxsize=128)
def _report(setting: Setting, at: Points, stay: int, runs: int) -> PrivacyReport:
    with _turn() if setting.batching else nullcontext():
        return privacy_report(setting, at, stay, runs)


@lru_cache(maxsize=32)
def _curves(setting: Setting, stay: int, runs: int) -> PrivacyCurves:
    with _turn() if setting.batching else nullcontext():
        return privacy_curves(setting, stay, runs)


@contextmanager
def _turn() -> Iterator[None]:
    if not _PLACES.acquire(blocking=False):
        raise RefusalError(
            "rate-limited",
            "The server is busy with other privacy calculations. Try again in a few seconds.",
            retry_after=_RETRY_SECONDS,
        )
    try:
        with _TURN:
            yield
    finally:
        _PLACES.release()
