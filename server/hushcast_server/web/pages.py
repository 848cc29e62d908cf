"""A study's pages. Each admits the audience of the API route whose answer it shows."""

from typing import Annotated, Any

from fastapi import Query, Request, Response

from hushcast_server.accounting.question import DEFAULT_STAY
from hushcast_server.api.parameters import Paging, Service
from hushcast_server.service.context import Context
from hushcast_server.service.members import access
from hushcast_server.service.paging import Window
from hushcast_server.service.predictions import published
from hushcast_server.service.refusals import RefusalError
from hushcast_server.service.rounds import attendance, records
from hushcast_server.service.studies import lifecycle, privacy
from hushcast_server.web import charts
from hushcast_server.web.rendering import page, page_router
from hushcast_shared.terms import Day
from hushcast_shared.wire import Watch

ROWS = 25
# Below this chance of a report, the watchlist says that an expert may be absent.
_RELIABLE = 0.9

router = page_router("/dashboard/studies/{study}")
PageNumber = Annotated[int, Query(alias="page", ge=1, le=10**6)]


def _frame(
    context: Context, request: Request, study: str, audience: access.Audience
) -> dict[str, Any]:
    """Admit the caller, and gather what every page's header shows."""
    caller = access.authorize(context, request.state.bearer, study, audience)
    terms = None if caller.role == "anyone" else lifecycle.view(context, study, caller, brief=True)
    return {"role": caller.role, "study": study, "terms": terms}


@router.get("")
def watchlist(
    context: Service,
    request: Request,
    study: str,
    number: PageNumber = 1,
    find: str = "",
    round: Day | None = None,
) -> Response:
    frame = _frame(context, request, study, "public")
    prediction = published.prediction(context, study, round)
    ranked = enumerate(prediction.watchlist, 1)
    rows = [(rank, one) for rank, one in ranked if find.strip().casefold() in one.expert.casefold()]
    return page(
        "watchlist",
        **frame,
        prediction=prediction,
        first=published.pick_count(context, study) == 1,
        rows=rows[(number - 1) * ROWS : number * ROWS],
        silent=_silent_leaders(prediction.watchlist),
        reliable=_RELIABLE,
        found=len(rows),
        number=number,
        more=len(rows) > number * ROWS,
        query={"find": find} | ({"round": str(round)} if round else {}),
        scale=charts.Scale.covering(x for one in prediction.watchlist for x in (one.low, one.high)),
    )


def _silent_leaders(watchlist: list[Watch]) -> list[Watch]:
    """Experts that only the chance of a missing report keeps out of the top three."""
    leaders = sorted(watchlist, key=lambda one: -one.forecast_if_reported)[:3]
    return [one for one in leaders if one.chance_reported < _RELIABLE and one not in watchlist[:3]]


@router.get("/picks")
def picks(context: Service, request: Request, study: str, number: PageNumber = 1) -> Response:
    frame = _frame(context, request, study, "public")
    # Newest first, without the open round.
    stop = published.pick_count(context, study) - 1 - (number - 1) * ROWS
    start = max(0, stop - ROWS)
    items = (
        published.picks(context, study, Window(start - 1, stop - start)).items if stop > 0 else []
    )
    return page("picks", **frame, picks=items[::-1], number=number, more=start > 0)


@router.get("/scorecard")
def scorecard(context: Service, request: Request, study: str) -> Response:
    frame = _frame(context, request, study, "member")
    try:
        card = published.scorecard(context, study)
    except RefusalError as refusal:
        if refusal.kind != "not-released":
            raise
        return page("scorecard", **frame, card=None)
    scores = [card.earned, card.best_fixed_expert, *card.learners]
    scale = charts.Scale.covering(x for score in scores for x in (score.low, score.high))
    return page("scorecard", **frame, card=card, scale=scale)


@router.get("/reports")
def reports(context: Service, request: Request, study: str, window: Paging) -> Response:
    frame = _frame(context, request, study, "admin")
    day = frame["terms"].open_round
    return page(
        "reports",
        **frame,
        round=day and records.one_round(context, study, day),
        missing=day and attendance.missing(context, study, day, Window(window.after, 4 * ROWS)),
    )


@router.get("/privacy")
def privacy_report(
    context: Service,
    request: Request,
    study: str,
    stay: Annotated[int, Query(ge=1, le=366)] = DEFAULT_STAY,
) -> Response:
    frame = _frame(context, request, study, "admin")
    curves = privacy.curves(context, study, stay).curves
    return page(
        "privacy",
        **frame,
        now=context.now(),
        stay=stay,
        report=privacy.report(context, study, stay=stay),
        curves=curves,
        charts=[charts.trade_off(curves), charts.profile(curves)],
    )
