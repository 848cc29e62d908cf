"""The thread that prepares and sends alerts."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from hushcast_server.service.alerts import occasions, outbox
from hushcast_server.service.context import Context

# A message that is still in flight after this stays in the outbox for the next start.
_SHUTDOWN_SECONDS = 2

log = logging.getLogger(__name__)


@contextmanager
def sending(context: Context) -> Iterator[None]:
    """Send alerts in the background. With nowhere set for them to go, nothing runs."""
    if not context.alerts.any_set:
        yield
        return
    stop = threading.Event()
    thread = threading.Thread(target=_keep_sending, args=(context, stop), daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(_SHUTDOWN_SECONDS)


def _keep_sending(context: Context, stop: threading.Event) -> None:
    more = False
    while not stop.wait(0 if more else context.settings.sweep_seconds):
        try:
            occasions.look(context)
            more = outbox.send_due(context, stop.is_set)
        except Exception:
            more = False
            log.exception("alerts could not be sent")
