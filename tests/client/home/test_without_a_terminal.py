"""A week from joining to status, by the calls that a page would make."""

from datetime import UTC, datetime, timedelta

import pytest

from hushcast_client import InputError
from hushcast_client.home.folder import Home
from hushcast_client.home.joining import Choices, join
from hushcast_client.home.reporting import Wanted, draft_file
from hushcast_client.home.status import due, read_status
from hushcast_shared.tables import Upload
from tests.servers import ok


def test_read_the_terms_join_preview_and_send(invite, sqlite_server, tmp_path, draws):
    home, start = Home(tmp_path / "home"), datetime.now(UTC).date() - timedelta(days=8)
    text = invite(start=str(start))
    join(home, text, Choices(), shown=join(home, text, Choices(), dry_run=True))
    ok(sqlite_server.post(f"/v1/admin/studies/s/rounds/{start}/close"))
    with home.studies() as studies:
        enrolment = studies.enrolment()
        assert [each.state for each in due(enrolment, enrolment.offer())] == ["closed", "open"]
        upload = Upload("in.csv", f"week,cases,beds\n{start},7351937,8000000\n".encode())
        draft = draft_file(studies, upload, None, Wanted(), print)
        assert ([line.figure for line in draft.lines], draws) == (
            ["7,351,937 cases, 8,000,000 beds"],
            [],
        )
        assert "7351937" not in repr((draft, draft.lines)).replace(",", "")
        assert [draft.send()["s"][0].repeat for _ in range(2)] == [False, True]
        (study,) = read_status(studies.ledger).studies
    assert (study.receipts[0].kind, len(draws)) == ("late report", 1)
    assert study.unreported == [start + timedelta(days=7)]


def test_terms_that_change_after_they_were_read_are_not_pinned(invite, sqlite_server, tmp_path):
    home = Home(tmp_path / "home")
    shown = join(home, invite(mu=0.25), Choices(), dry_run=True)
    ok(sqlite_server.post("/v1/admin/studies/s/end"))
    assert sqlite_server.request("DELETE", "/v1/admin/studies/s").is_success
    with pytest.raises(InputError, match="changed since you read them"):
        join(home, invite(mu=1), Choices(), shown=shown)
