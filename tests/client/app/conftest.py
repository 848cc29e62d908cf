import pytest

from tests.client.app.running import running


@pytest.fixture
def app(tmp_path):
    with running(tmp_path / "home") as started:
        yield started
