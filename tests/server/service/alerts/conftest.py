import pytest

from tests.server.service.alerts.receivers import mail_server, webhook


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def mail():
    with mail_server() as running:
        yield running


@pytest.fixture
def hook():
    with webhook() as running:
        yield running
