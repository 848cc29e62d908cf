import pytest

from hushcast_server.settings import Settings, admin_token


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_token_file_is_read_however_windows_saved_it(tmp_path, encoding):
    path = tmp_path / "token"
    path.write_bytes("a-long-admin-token\r\n".encode(encoding))
    assert admin_token(Settings(admin_token_file=path, admin_token=None)) == "a-long-admin-token"
