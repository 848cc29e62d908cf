import tempfile

from hushcast_server.api import spooling
from tests.servers import refusal

EXPORT = "/v1/admin/studies/s/export"


def test_a_full_temporary_folder_stops_only_large_downloads(sqlite_server, monkeypatch):
    def on_a_full_disk(mode, **_):
        return open("/dev/full", mode)  # noqa: PTH123

    sqlite_server.study(experts=["St Mary’s", "b"])
    whole = sqlite_server.export()
    with monkeypatch.context() as patch:
        patch.setattr(tempfile, "TemporaryFile", on_a_full_disk)
        assert sqlite_server.export() == whole
        monkeypatch.setattr(spooling, "_IN_MEMORY_BYTES", 100)
        answer = sqlite_server.get(EXPORT)
    assert refusal(answer) == (503, "unavailable")
    assert "No space left" in answer.json()["detail"]
    assert sqlite_server.export() == whole
