"""The dashboard's table of contents."""

from hushcast_server.web import entrance, pages

ROUTERS = (entrance.router, pages.router)
