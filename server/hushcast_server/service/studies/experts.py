"""Experts joining and retiring.

One that joins may report for the open round, and can be picked from the next. One that retires is
no longer awaited, and cannot be picked from the next round on.
"""

import math
from collections.abc import Iterable

from sqlalchemy import Connection, insert, select, update

from hushcast_server.service import audit_log
from hushcast_server.service.context import Context
from hushcast_server.service.paging import AnyRow, Window
from hushcast_server.service.refusals import RefusalError, quoted
from hushcast_server.service.rounds.attendance import count_active, count_awaited
from hushcast_server.service.rounds.closing import close_due
from hushcast_server.service.studies.row import Study, reading, save, writing
from hushcast_server.store.tables.studies import experts
from hushcast_shared.admin import ExpertRecord
from hushcast_shared.wire import Page


def check_names(context: Context, names: Iterable[str]) -> None:
    limit = context.settings.max_name_length
    for name in names:
        if len(name) > limit:
            raise RefusalError(
                "limit-exceeded", f"The name {quoted(name)} is over {limit} characters. Shorten it."
            )


def insert_experts(
    context: Context,
    connection: Connection,
    study: Study,
    names: list[str],
    *,
    first_position: int,
    joined_in: int | None,
) -> None:
    limit = context.settings.max_experts
    if first_position + len(names) > limit:
        raise RefusalError(
            "limit-exceeded",
            f"A study can have {limit:,} experts. Split it, or raise HUSHCAST_MAX_EXPERTS.",
        )
    check_names(context, names)
    rows = [
        {"study": study.pk, "position": position, "name": name, "joined_in": joined_in}
        for position, name in enumerate(names, first_position)
    ]
    connection.execute(insert(experts), rows)


def add(context: Context, study_id: str, names: list[str]) -> Page[ExpertRecord]:
    with writing(context, study_id) as (connection, study):
        _require_changeable(study)
        known = set(connection.scalars(select(experts.c.name).filter_by(study=study.pk)))
        for name in names:
            if name in known:
                raise RefusalError(
                    "already-exists",
                    f"The study has or had an expert {quoted(name)}. Choose another name.",
                )
        sensitivity = study.terms.noise.sensitivity or 0
        if math.sqrt(len(known)) <= sensitivity < math.sqrt(len(known) + len(names)):
            raise RefusalError(
                "experts-fixed",
                "This study's noise hides any change of its gain vector, and would not with more "
                "experts. Start a new study, with a sensitivity that leaves room to grow.",
            )
        number = study.open_round
        insert_experts(
            context, connection, study, names, first_position=len(known), joined_in=number
        )
        save(connection, study, awaited=count_awaited(connection, study, number))
        audit_log.record(context, connection, study, "expert.add", experts=names)
    joined = study.open_day
    return Page(
        items=[ExpertRecord(name=name, joined_in=joined, retired_in=None) for name in names]
    )


def retire(context: Context, study_id: str, name: str) -> ExpertRecord:
    with writing(context, study_id) as (connection, study):
        _require_changeable(study)
        query = select(experts).filter_by(study=study.pk, name=name)
        row = connection.execute(query).first()
        if row is None:
            raise RefusalError("not-found", f"The study has no expert {quoted(name)}.")
        if row.retired_in is None:
            if count_active(connection, study) == 1:
                raise RefusalError(
                    "experts-fixed", "This is the last expert. End the study instead."
                )
            this_expert = update(experts).filter_by(study=study.pk, name=name)
            connection.execute(this_expert.values(retired_in=study.open_round))
            save(connection, study, awaited=count_awaited(connection, study, study.open_round))
            audit_log.record(context, connection, study, "expert.retire", expert=name)
        retired = expert_record(study, connection.execute(query).one())
    close_due(context, study_id)
    return retired


def listing(context: Context, study_id: str, window: Window) -> Page[ExpertRecord]:
    with reading(context, study_id) as (connection, study):
        query = select(experts).filter_by(study=study.pk)
        rows, cursor = window.fetch(connection, query, experts.c.position)
    return Page(items=[expert_record(study, row) for row in rows], next=cursor)


def expert_record(study: Study, row: AnyRow) -> ExpertRecord:
    joined, retired = (
        None if number is None else study.calendar.first_day(number)
        for number in (row.joined_in, row.retired_in)
    )
    return ExpertRecord(name=row.name, joined_in=joined, retired_in=retired)


def _require_changeable(study: Study) -> None:
    study.require_running()
    if study.terms.algorithm == "rw-adabatch":
        raise RefusalError(
            "experts-fixed",
            "RW-AdaBatch's privacy analysis fixes the number of experts, so none can join or "
            "retire. Let a departed one be absent, or start a new study.",
        )
