"""Certificates and proxies, on loopback sockets that the tests open."""

import ssl
import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
import trustme
import truststore

from hushcast_client import InputError, UnavailableError
from hushcast_client.network.connection import Connection
from hushcast_shared.trust import trusted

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


def test_the_systems_store_is_trusted_by_default(monkeypatch):
    for name in ("SSL_CERT_FILE", "SSL_CERT_DIR"):
        monkeypatch.delenv(name, raising=False)
    context = trusted()
    assert isinstance(context, truststore.SSLContext)
    assert (context.verify_mode, context.check_hostname) == (ssl.CERT_REQUIRED, True)


@pytest.mark.parametrize("name", ["SSL_CERT_FILE", "SSL_CERT_DIR"])
def test_a_stale_variable_is_named(stub, monkeypatch, tmp_path, name):
    monkeypatch.delenv("SSL_CERT_FILE", raising=False)
    monkeypatch.setenv(name, str(tmp_path / "gone"))
    with pytest.raises(InputError, match=f"gone.*{name}"):
        stub.client()


def test_a_greeting_tells_the_certificates_expiry_and_the_clock(tmp_path):
    authority, pem, end = trustme.CA(), tmp_path / "ca.pem", datetime(2037, 1, 2, tzinfo=UTC)
    authority.cert_pem.write_to_path(pem)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1", not_after=end).configure_cert(tls)
    with listening(tls) as (address, _):
        greeting = Connection(f"https://{address}", "s", "token", verify=pem).greet()
    assert greeting.certificate_expires == end
    assert abs(greeting.clock - datetime.now(UTC)) < timedelta(minutes=5)
