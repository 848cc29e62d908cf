"""`hushcast serve`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from hushcast_server.cli.options import DatabaseUrl
from hushcast_shared.errors import InputError

_STRONG_TOKEN_LENGTH = 20

log = logging.getLogger(__name__)


def serve(
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 8000,
    host: Annotated[str, typer.Option(help="0.0.0.0 serves other machines too.")] = "127.0.0.1",
    database: DatabaseUrl = None,
    tls_cert: Annotated[Path | None, typer.Option(help="Serve HTTPS with this PEM chain.")] = None,
    tls_key: Annotated[Path | None, typer.Option(help="The certificate's private key.")] = None,
) -> None:
    """Migrate the database, then serve the API and the dashboard."""
    from hushcast_server import logs, memory, serving
    from hushcast_server.app import create_app
    from hushcast_server.service.alerts.settings import load_alert_settings
    from hushcast_server.service.context import Context
    from hushcast_server.settings import admin_token, load_settings
    from hushcast_server.store.database import Database
    from hushcast_server.store.schema import migrate

    if tls_key and not tls_cert:
        raise InputError("--tls-key needs --tls-cert.")
    settings = load_settings(database)
    logs.configure(settings.log_level)
    store = Database(settings.database_url, frozen_seconds=settings.frozen_seconds)
    context = Context(store, settings, alerts=load_alert_settings())
    migrate(context.database)
    token = admin_token(settings, create=True)
    if settings.admin_token is None:
        log.info("The admin token is in %s", settings.admin_token_file.resolve())
    if len(token) < _STRONG_TOKEN_LENGTH:
        log.warning("The admin token is short enough to guess. Use a long random one.")
    server = serving.make_server(create_app(context, token), tls_cert, tls_key)
    memory.tune()
    with serving.listen(host, port) as listener:
        log.info("Serving on %s", serving.address(listener, tls=tls_cert is not None))
        server.run([listener])
