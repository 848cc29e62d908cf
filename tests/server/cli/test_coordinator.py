"""The coordinator's commands, against a real server."""

import csv
import json
import re
import shlex
import stat
from pathlib import Path

import pytest
from typer.testing import CliRunner

from hushcast_server.admin_client import AdminClient
from hushcast_server.cli.main import app
from hushcast_shared.errors import HushcastError
from hushcast_shared.invite import Invite
from tests.manual import blocks
from tests.servers import ADMIN_TOKEN, ok, week

NAMES = ["<script>alert(1)</script>", "=1+1", "[bold]St Mary's / East[/bold]"]
CREATE = f"study create s hospitals.csv --start {week(0)}"


@pytest.fixture
def hushcast(sqlite_server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HUSHCAST_URL", sqlite_server.url)
    monkeypatch.setenv("HUSHCAST_ADMIN_TOKEN", ADMIN_TOKEN)
    Path("hospitals.csv").write_text("\n".join(["Hospital", *NAMES]))

    def run(line, status=0):
        result = CliRunner().invoke(app, shlex.split(line, comments=True), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.stdout

    return run


def rows(name):
    with Path(name).open(newline="") as file:
        return list(csv.reader(file))[1:]


@pytest.mark.parametrize("as_json", [False, True])
def test_the_manuals_commands_run_and_cover_every_admin_route(
    hushcast, sqlite_server, monkeypatch, as_json
):
    called, answer = [], AdminClient._answer

    def spy(self, method, path, *rest):
        called.append(f"{method} {path}")
        return answer(self, method, path, *rest)

    monkeypatch.setattr(AdminClient, "_answer", spy)
    Path("hospitals.csv").write_text(blocks("docs/coordinators.md", "csv")[0])
    for line in "".join(blocks("docs/coordinators.md", "sh")).replace("\\\n", "").splitlines():
        line = line.removeprefix("hushcast ").partition("#")[0]
        output = hushcast(f"{line} --json" if as_json else line)
        assert json.loads(output) if as_json else output.strip()
    for path, methods in ok(sqlite_server.get("/openapi.json"))["paths"].items():
        for method in methods if path.startswith("/v1/admin") else ():
            pattern = f"{method.upper()} " + re.sub(r"\{\w+\}", "[^/]+", path)
            assert any(re.fullmatch(pattern, one) for one in called), pattern


def test_a_pick_made_before_any_data_says_so(hushcast):
    hushcast(CREATE)
    assert "arbitrary" in hushcast("study prediction s")
    hushcast(f"round close s {week(0)}")
    assert "arbitrary" not in hushcast("study prediction s")


def test_rounding_never_lowers_a_studys_mu(hushcast):
    hushcast(f"{CREATE} --mu 0.26834")
    assert "0.2684" in hushcast("study list")


def test_names_stay_text_in_tables_and_files(hushcast, sqlite_server):
    hushcast(CREATE)
    assert stat.S_IMODE(Path("invites-s.csv").stat().st_mode) == 0o600
    written = rows("invites-s.csv")
    assert [name for name, _ in written] == [NAMES[0], "'=1+1", NAMES[2]]
    for name, (_, invite) in zip(NAMES, written, strict=True):
        ok(sqlite_server.report(Invite.decode(invite).token, 0, {name: -0.01}))
    for line in ("study experts", "study prediction", "reporter list", "round show"):
        output = hushcast(f"{line} s")
        assert all(name in output for name in NAMES)
    hushcast("study export s reports.csv")
    assert rows("reports.csv")[1][1:4] == ["'=1+1", "'=1+1", "-0.01"]
    assert hushcast(f"reporter rotate s {shlex.quote(NAMES[2])}").startswith("hushcast1_")


def test_an_id_that_lost_its_zero_is_one_hospital(hushcast):
    Path("hospitals.csv").write_text("site\n50002\n050002\n050006\n")
    hushcast(CREATE)
    assert [name for name, _ in rows("invites-s.csv")] == ["050002", "050006"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"{CREATE} --mu 0", "mu"),
        (f"{CREATE} --algorithm rw-adabatch", "uniform or vector"),
        (f"{CREATE} --learner oracle", "Unknown learner"),
        (f"{CREATE} --invites hospitals.csv", "exists"),
        (f"{CREATE} --invites nowhere/invites.csv", "Cannot write"),
        ("study create s hospitals.csv --start 9/8/2020", "2020-08-09"),
        ("study show nothing", "no study"),
    ],
)
def test_a_mistake_names_its_cause_and_makes_no_study(hushcast, line, cause):
    with pytest.raises(HushcastError, match=cause):
        hushcast(line)
    assert json.loads(hushcast("study list --json")) == []


def test_ending_a_study_asks_first(hushcast):
    hushcast(CREATE)
    hushcast("study end s", status=1)
    assert json.loads(hushcast("study show s --json"))["ended_at"] is None
