"""Certificates and proxies, on loopback sockets that the tests open."""

import ssl
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
import trustme

from hushcast_client import UnavailableError

ANSWER = b'{"round": "2020-08-09", "expert": "a"}'


@contextmanager
def listening(tls=None):
    """A port that answers any request with a prediction, and the targets that it was asked for."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200)
            self.send_header("Content-Length", str(len(ANSWER)))
            self.end_headers()
            self.wfile.write(ANSWER)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield f"127.0.0.1:{server.server_port}", asked
        finally:
            server.shutdown()


def test_a_private_authority_must_be_named(stub, tmp_path, waits, monkeypatch):
    authority, pem = trustme.CA(), tmp_path / "ca.pem"
    authority.cert_pem.write_to_path(pem)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    with listening(tls) as (address, asked):

        def predict(**options):
            stub.client(f"https://{address}", transport=None, retries=3, **options).prediction()

        with pytest.raises(UnavailableError, match="--ca-file"):
            predict()
        predict(verify=pem)
        predict(verify=ssl.create_default_context(cafile=pem))
        monkeypatch.setenv("SSL_CERT_FILE", str(pem))
        predict()
    assert (len(asked), waits) == (3, [])


def test_loopback_takes_a_proxy_only_when_told(stub, monkeypatch):
    with listening() as (address, direct), listening() as (proxy, proxied):
        for name in ("http_proxy", "all_proxy"):
            monkeypatch.setenv(name, f"http://{proxy}")
        monkeypatch.setenv("no_proxy", "")
        stub.client(f"http://{address}", transport=None).prediction()
        assert (len(direct), proxied) == (1, [])
        stub.client(f"http://{address}", transport=None, proxy=f"http://{proxy}").prediction()
        assert (len(direct), len(proxied)) == (1, 1)
        # Counted as remote, the same socket is reached through the environment's proxy.
        monkeypatch.setattr("hushcast_client.network.connection.is_loopback", lambda host: False)
        stub.client(f"http://{address}", transport=None, allow_http=True).prediction()
        assert (len(direct), len(proxied)) == (1, 2)
