"""Routes for what a study publishes."""

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from hushcast_server.api.gate import bearer_of, context_of, guarded_router
from hushcast_server.api.parameters import Paging, RoundDay, Service, StudyName
from hushcast_server.api.problems import documented
from hushcast_server.service.members import access
from hushcast_server.service.predictions import published
from hushcast_shared.wire import (
    Page,
    Pick,
    Prediction,
    Scorecard,
)

_PREFIX = "/v1/studies/{study}"
members = guarded_router("member", _PREFIX, "Predictions")
public = guarded_router("public", _PREFIX, "Predictions")
# Its one route checks the token in the query that fetches the answer.
current = APIRouter(prefix=_PREFIX, tags=["Predictions"], responses=documented())
ROUTERS = (current, public, members)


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


@members.get("/scorecard")
def get_scorecard(context: Service, study: StudyName) -> Scorecard:
    """Gains so far, estimated from the noisy reports. RW-AdaBatch studies have none."""
    return published.scorecard(context, study)
