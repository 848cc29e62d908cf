"""The API's table of contents. The busiest routes come first, as they are tried in order."""

from hushcast_server.api.routes import health, predictions, privacy, reports, terms
from hushcast_server.api.routes.admin import (
    alerts,
    hospitals,
    invites,
    members,
    rounds,
    staff,
    studies,
)

ROUTERS = (
    *reports.ROUTERS,
    *predictions.ROUTERS,
    terms.members,
    *studies.ROUTERS,
    *hospitals.ROUTERS,
    *members.ROUTERS,
    *invites.ROUTERS,
    *staff.ROUTERS,
    *rounds.ROUTERS,
    *alerts.ROUTERS,
    *privacy.ROUTERS,
    health.router,
)
