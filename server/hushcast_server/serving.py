"""Run the application on a socket: in the foreground, or on a thread beside other work."""

import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import uvicorn
from fastapi import FastAPI

from hushcast_shared.errors import HushcastError, InputError

_DRAIN_SECONDS = 25


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        raise InputError(
            f"Cannot listen on {host} port {port}: {error.strerror}. Try another --port or --host."
        ) from None
    # Connections inherit this. Without it, asyncio would hold each answer back for 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def address(listener: socket.socket, *, tls: bool = False) -> str:
    host, port = listener.getsockname()[:2]
    return f"{'https' if tls else 'http'}://{f'[{host}]' if ':' in host else host}:{port}"


def make_server(app: FastAPI, cert: Path | None = None, key: Path | None = None) -> uvicorn.Server:
    """A server that, told to stop, first answers the requests that it has begun."""
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        server_header=False,
        ws="none",
        timeout_graceful_shutdown=_DRAIN_SECONDS,
        ssl_certfile=cert,
        ssl_keyfile=key,
    )
    try:
        config.load()
    except OSError as error:
        raise InputError(f"Cannot use the TLS certificate and key: {error}") from None
    return uvicorn.Server(config)


@contextmanager
def in_background(app: FastAPI, port: int = 0) -> Iterator[str]:
    """Serve on loopback for the length of the block, and give the address."""
    with listen("127.0.0.1", port) as listener:
        server = make_server(app)
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            while not server.started:
                if not thread.is_alive():
                    raise HushcastError("The server failed to start.")
                time.sleep(0.005)
            yield address(listener)
        finally:
            server.should_exit = True
            thread.join()
