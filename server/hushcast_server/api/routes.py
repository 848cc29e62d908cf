"""The API's table of contents. The busiest routes come first, as they are tried in order."""

from hushcast_server.api import (
    admin_members,
    admin_rounds,
    admin_studies,
    health,
    predictions,
    privacy,
    reports,
    studies,
)

ROUTERS = (
    *reports.ROUTERS,
    *predictions.ROUTERS,
    studies.members,
    admin_studies.router,
    admin_members.router,
    admin_rounds.router,
    *privacy.ROUTERS,
    health.router,
)
