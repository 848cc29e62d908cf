"""The coordinator's routes for studies and their experts."""

import tempfile
from collections.abc import Iterator
from typing import IO, Annotated

from fastapi import Query
from fastapi.responses import StreamingResponse

from hushcast_server.api.gate import guarded_router
from hushcast_server.api.parameters import Paging, Service, StudyName
from hushcast_server.service import audit_log
from hushcast_server.service.studies import experts, export, lifecycle
from hushcast_shared.admin import (
    AuditEntry,
    ExpertRecord,
    NewExperts,
    NewStudy,
    StudyChange,
    StudyRecord,
)
from hushcast_shared.terms import STUDY_ID
from hushcast_shared.wire import Page

router = guarded_router("admin", "/v1/admin", "Admin: studies")
_MEDIA_TYPES = {"json": "application/json", "csv": "text/csv"}


@router.post("/studies", status_code=201)
def create_study(context: Service, new: NewStudy) -> StudyRecord:
    """Create a study and publish its first prediction. Its privacy terms never change."""
    return lifecycle.create(context, new)


@router.get("/studies")
def list_studies(context: Service, window: Paging) -> Page[StudyRecord]:
    """All studies, oldest first."""
    return lifecycle.listing(context, window)


@router.get("/studies/{study}")
def show_study(context: Service, study: StudyName) -> StudyRecord:
    """A study's terms, options and progress."""
    return lifecycle.record(context, study)


@router.patch("/studies/{study}")
def change_study(context: Service, study: StudyName, change: StudyChange) -> StudyRecord:
    """Change the deadline, or who may read. Rounds already past a new deadline close at once."""
    return lifecycle.change(context, study, change)


@router.post("/studies/{study}/end")
def end_study(context: Service, study: StudyName) -> StudyRecord:
    """Take no more reports and close no more rounds, for good. All stays readable."""
    return lifecycle.end(context, study)


@router.delete("/studies/{study}", status_code=204)
def delete_study(context: Service, study: StudyName) -> None:
    """Delete an ended study with its reports and tokens. Its audit entries stay."""
    lifecycle.remove(context, study)


@router.get(
    "/studies/{study}/export",
    response_class=StreamingResponse,
    responses={200: {"content": {media_type: {} for media_type in _MEDIA_TYPES.values()}}},
)
def export_study(
    context: Service, study: StudyName, format: export.Format = "json"
) -> StreamingResponse:
    """The whole study as JSON, or its noisy reports as CSV."""
    # Through a file, so that a slow download holds no transaction and a failure is still a 503.
    file = tempfile.TemporaryFile("w+", encoding="utf-8", newline="")  # noqa: SIM115
    try:
        export.write(context, study, format, file)
    except Exception:
        file.close()
        raise
    return StreamingResponse(
        _drain(file),
        media_type=_MEDIA_TYPES[format],
        headers={"Content-Disposition": f'attachment; filename="{study}.{format}"'},
    )


def _drain(file: IO[str]) -> Iterator[str]:
    with file:
        file.seek(0)
        yield from iter(lambda: file.read(2**18), "")


@router.post("/studies/{study}/experts", status_code=201)
def add_experts(context: Service, study: StudyName, new: NewExperts) -> Page[ExpertRecord]:
    """Add experts. They report from the open round, and can be picked from the next."""
    return experts.add(context, study, new.experts)


@router.get("/studies/{study}/experts")
def list_experts(context: Service, study: StudyName, window: Paging) -> Page[ExpertRecord]:
    """All experts, retired ones included."""
    return experts.listing(context, study, window)


@router.post("/studies/{study}/experts/{expert:path}/retire")
def retire_expert(context: Service, study: StudyName, expert: str) -> ExpertRecord:
    """Stop waiting for an expert, and never pick it again."""
    return experts.retire(context, study, expert)


@router.get("/audit")
def list_audit_entries(
    context: Service, window: Paging, study: Annotated[str | None, Query(pattern=STUDY_ID)] = None
) -> Page[AuditEntry]:
    """The coordinator's actions, oldest first, in all studies or in one."""
    return audit_log.entries(context, study, window)
