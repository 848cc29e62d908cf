"""The API's table of contents. The busiest routes come first, as they are tried in order."""

from hushcast_server.api import (
    admin_alerts,
    admin_hospitals,
    admin_invites,
    admin_members,
    admin_rounds,
    admin_staff,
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
    *admin_studies.ROUTERS,
    *admin_hospitals.ROUTERS,
    *admin_members.ROUTERS,
    *admin_invites.ROUTERS,
    *admin_staff.ROUTERS,
    *admin_rounds.ROUTERS,
    *admin_alerts.ROUTERS,
    *privacy.ROUTERS,
    health.router,
)
