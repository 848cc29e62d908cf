"""The dashboard's table of contents."""

from hushcast_server.web.pages import (
    accuracy,
    downloads,
    entrance,
    hospital,
    new_study,
    overview,
    people,
    privacy,
    reports,
    roster,
    settings,
    studies,
)

ROUTERS = (
    *entrance.ROUTERS,
    *studies.ROUTERS,
    *new_study.ROUTERS,
    *overview.ROUTERS,
    *hospital.ROUTERS,
    *accuracy.ROUTERS,
    *reports.ROUTERS,
    *roster.ROUTERS,
    *privacy.ROUTERS,
    *settings.ROUTERS,
    *people.ROUTERS,
    *downloads.ROUTERS,
)
