import pytest

from hushcast_server.admin_client import AdminClient, route
from hushcast_shared.errors import InputError
from tests.servers import ADMIN_TOKEN


def test_a_stale_certificate_file_is_named_where_it_matters(sqlite_server, monkeypatch, tmp_path):
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "gone.pem"))
    with AdminClient(sqlite_server.url, ADMIN_TOKEN) as admin:
        assert admin.items(route("admin", "studies")) == []
    with pytest.raises(InputError, match=r"gone\.pem.*SSL_CERT_FILE"):
        AdminClient(sqlite_server.url.replace("http:", "https:"), ADMIN_TOKEN)
