"""Tokens, and who may do what. Nothing is cached, so a revocation holds at once everywhere."""

import hashlib
import secrets
from dataclasses import dataclass
from typing import Any, Literal

from sqlalchemy import Row, Select, and_, bindparam, literal, select

from hushcast_server.service.context import Context
from hushcast_server.service.refusals import RefusalError
from hushcast_server.service.studies.row import no_such_study
from hushcast_server.store.tables.members import members
from hushcast_server.store.tables.rounds import rounds
from hushcast_server.store.tables.studies import studies

# Who a route is for. The admin may read everything, but is nobody's reporter.
Audience = Literal["admin", "reporter", "member", "public"]

# One row, whether or not the study and the token exist.
_IDENTIFY = (
    select(
        studies.c.pk.label("study"),
        studies.c.public,
        members.c.pk.label("member"),
        members.c.role,
        members.c.study.label("member_of"),
    )
    .select_from(select(literal(1)).subquery())
    .outerjoin(studies, studies.c.id == bindparam("study_id"))
    .outerjoin(members, members.c.token_digest == bindparam("digest"))
)
_WITH_PREDICTION = _IDENTIFY.add_columns(rounds.c.prediction).outerjoin(
    rounds, and_(rounds.c.study == studies.c.pk, rounds.c.round == studies.c.open_round)
)


@dataclass(frozen=True)
class Bearer:
    """A presented token, not yet checked against the database."""

    digest: bytes | None
    is_admin: bool = False


@dataclass(frozen=True)
class Caller:
    role: Literal["admin", "reporter", "reader", "anyone"]
    member: int = 0
    """The key of a reporter or reader."""


def new_token() -> str:
    return "hc_" + secrets.token_urlsafe(32)


def digest(token: str) -> bytes:
    """A plain hash is enough, since a token holds 256 random bits."""
    return hashlib.sha256(token.encode()).digest()


def authorize(context: Context, bearer: Bearer, study_id: str, audience: Audience) -> Caller:
    return _judge(_look_up(context, _IDENTIFY, bearer, study_id), bearer, study_id, audience)


def authorized_prediction(context: Context, bearer: Bearer, study_id: str) -> str:
    """The open round's prediction as JSON. It is the busiest read, so one query does it all."""
    row = _look_up(context, _WITH_PREDICTION, bearer, study_id)
    _judge(row, bearer, study_id, "public")
    return str(row.prediction)


def study_of(context: Context, bearer: Bearer) -> str | None:
    """The study that a reporter's or reader's token is good for."""
    query = select(studies.c.id).join(members).where(members.c.token_digest == bindparam("digest"))
    with context.database.connect() as connection:
        return connection.execute(query, {"digest": bearer.digest}).scalar()


def _look_up(
    context: Context, query: Select[*tuple[Any, ...]], bearer: Bearer, study_id: str
) -> Row[*tuple[Any, ...]]:
    with context.database.connect() as connection:
        return connection.execute(query, {"study_id": study_id, "digest": bearer.digest}).one()


def _judge(row: Row[*tuple[Any, ...]], bearer: Bearer, study_id: str, audience: Audience) -> Caller:
    # Only the admin learns whether a private study exists.
    if bearer.is_admin:
        if row.study is None:
            raise no_such_study(study_id)
        caller = Caller("admin")
    elif row.member is not None and row.member_of == row.study:
        caller = Caller(row.role, row.member)
    elif audience == "public" and row.public:
        caller = Caller("anyone")
    elif row.member is None:
        raise RefusalError(
            "unauthorized",
            "Send `Authorization: Bearer TOKEN` with a current token. "
            "If yours was rotated or revoked, ask the coordinator for a new one.",
        )
    elif audience != "admin":
        raise RefusalError("forbidden", "This token is for another study. Check the study's id.")
    else:
        caller = Caller(row.role)
    if audience in ("admin", "reporter") and caller.role != audience:
        raise RefusalError("forbidden", f"This needs the {audience}'s token.")
    return caller
