"""Routes for load balancers and monitoring. They need no token, and name no study."""

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from hushcast_server.api.parameters import Service
from hushcast_server.api.problems import documented
from hushcast_server.service.health import require_ready

router = APIRouter(tags=["Operations"])


@router.get("/healthz")
async def check_alive() -> dict[str, str]:
    """The process is serving."""
    return {"status": "ok"}


@router.get("/readyz", responses={503: documented()[503]})
def check_ready(context: Service) -> dict[str, str]:
    """The database answers, and has this version's schema."""
    require_ready(context)
    return {"status": "ok"}


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
def get_metrics(request: Request) -> Response:
    """This process's metrics, for Prometheus."""
    return Response(
        generate_latest(request.app.state.metrics.registry), media_type=CONTENT_TYPE_LATEST
    )
