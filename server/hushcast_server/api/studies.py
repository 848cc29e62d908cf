"""Routes for hospitals and readers."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from hushcast_server.api.gate import bearer_of, caller_of, context_of, guarded_router
from hushcast_server.api.intake import Intake
from hushcast_server.api.parameters import Paging, RoundDay, Service, StudyName
from hushcast_server.api.problems import documented
from hushcast_server.service.members import access
from hushcast_server.service.predictions import published
from hushcast_server.service.rounds import reports
from hushcast_server.service.studies import lifecycle
from hushcast_shared.wire import (
    Acknowledgement,
    Page,
    Pick,
    Prediction,
    Report,
    RoundStatus,
    Scorecard,
    StudyView,
)

_PREFIX = "/v1/studies/{study}"
reporters = guarded_router("reporter", _PREFIX, "Reports")
members = guarded_router("member", _PREFIX, "Study")
public = guarded_router("public", _PREFIX, "Predictions")
# Its one route checks the token in the query that fetches the answer.
current = APIRouter(prefix=_PREFIX, tags=["Predictions"], responses=documented())


@reporters.post(
    "/reports",
    status_code=201,
    responses={200: {"model": Acknowledgement, "description": "The same report was already held."}},
)
async def send_report(
    study: StudyName, report: Report, request: Request, response: Response
) -> Acknowledgement:
    """Store one round's noisy values. Sending the same report again is always safe."""
    intake: Intake = request.app.state.intake
    answer = await intake.submit(study, reports.Upload(caller_of(request).member, report))
    if answer.duplicate:
        response.status_code = 200
    return answer


@current.get(
    "/prediction", response_model=Prediction, openapi_extra={"security": [{"token": []}, {}]}
)
async def get_prediction(study: StudyName, request: Request) -> Response:
    """The expert to watch in the open round. It never changes once published."""
    context, bearer = context_of(request), bearer_of(request)
    stored = await run_in_threadpool(access.authorized_prediction, context, bearer, study)
    return Response(stored, media_type="application/json")


@public.get("/predictions")
def list_predictions(context: Service, study: StudyName, window: Paging) -> Page[Pick]:
    """Every round's pick, oldest first, the open round's included."""
    return published.picks(context, study, window)


@public.get("/predictions/{round}")
def get_past_prediction(context: Service, study: StudyName, round: RoundDay) -> Prediction:
    """One round's prediction, with its watchlist."""
    return published.prediction(context, study, round)


@members.get("")
def get_study(
    context: Service,
    study: StudyName,
    request: Request,
    brief: Annotated[bool, Query(description="Leave out the list of experts.")] = False,
) -> StudyView:
    """The study's terms and its open round."""
    return lifecycle.view(context, study, caller_of(request), brief=brief)


@members.get("/rounds/{round}")
def check_round(
    context: Service, study: StudyName, round: RoundDay, request: Request
) -> RoundStatus:
    """Whether a round can take your report. Ask before drawing noise."""
    return reports.round_status(context, study, caller_of(request), round)


@members.get("/scorecard")
def get_scorecard(context: Service, study: StudyName) -> Scorecard:
    """Gains so far, estimated from the noisy reports. RW-AdaBatch studies have none."""
    return published.scorecard(context, study)
