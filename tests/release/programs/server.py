"""Serve on loopback until standard input closes."""

import sys

import hushcast_server
from hushcast_server.app import create_app
from hushcast_server.service.context import Context
from hushcast_server.serving import in_background
from hushcast_server.settings import Settings
from hushcast_server.store.database import Database
from hushcast_server.store.schema import migrate

database = Database(sys.argv[1])
migrate(database)
context = Context(database, Settings(), new_seed=lambda: b"one seed for every study")
with in_background(create_app(context, "admin-token-for-tests-only")) as url:
    print(url, hushcast_server.__file__, flush=True)
    sys.stdin.read()
