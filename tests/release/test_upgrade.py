"""Today's code on the databases, ledgers, settings and invites that the release wrote."""

import json

import httpx
import pytest
from typer.testing import CliRunner

from hushcast_client.cli import app as hospital
from hushcast_server.service.rounds.verification import verify
from tests.databases import KINDS, empty_database
from tests.release.checkout import released, released_server, run_program
from tests.release.season import ROUNDS, STUDIES, Season, held_in
from tests.servers import ADMIN_TOKEN, Server, week

UPGRADED_IN = 4


def command(*arguments):
    done = CliRunner().invoke(hospital, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def stop_in_mid_season(old, algorithm):
    """A study with a part-filled round and a held report, and what its twin went on to publish."""
    twin, season = Season(old, f"twin-{algorithm}", algorithm), Season(old, algorithm, algorithm)
    twin.play(old, range(ROUNDS))
    season.play(old, range(UPGRADED_IN))
    season.report(old, UPGRADED_IN, "ab")
    season.report(old, UPGRADED_IN + 1, "c")
    return season, old.export(algorithm), twin.published(old)


def goes_on_as_it_would_have(server, season, exported, expected):
    now = server.export(season.study)
    assert held_in(exported, now) == exported
    assert now["predictions"] == exported["predictions"]
    assert (now["study"]["amend_rounds"], now["study"]["counts"]) == (0, "census")
    assert verify(server.context, season.study).problems == []

    season.play(server, range(UPGRADED_IN, ROUNDS))
    published = season.published(server)
    assert held_in(expected, published) == expected
    assert published["predictions"] == expected["predictions"]
    assert verify(server.context, season.study).problems == []


def keeps_its_ledger(server, study, home, then):
    own = ("--study", study, "--home", home)
    status = json.loads(command("status", "--json", *own))
    stored = [
        {key: one[key] for key in ("state", "values")} for one in status["studies"][0]["reports"]
    ]
    assert stored == then["receipts"]
    assert [one["state"] for one in stored] == ["sent", "queued"]
    assert (status["budget"], status["spent"]["mu"]) == (20, pytest.approx(8**0.5))

    command("flush", *own)
    command("join", then["invite"], "--home", home)
    for number in (0, 1):
        command("report", "--cases", 9, "--beds", 100, "--week", week(number), *own)
    held = [report["values"] for report in server.export(study)["reports"]]
    assert held == [one["values"] for one in stored]


# One test for each database, as each worker would otherwise play the release's part again.
@pytest.mark.parametrize("kind", KINDS)
def test_all_that_the_release_stored_opens_whole_and_carries_on(kind, tmp_path):
    joined = [f"joined-{algorithm}" for algorithm in STUDIES]
    with empty_database(kind, tmp_path) as url:
        with released_server(url) as old:
            stopped = [stop_in_mid_season(old, algorithm) for algorithm in STUDIES]
            for study, algorithm in zip(joined, STUDIES, strict=True):
                Season(old, study, algorithm)
            variables = released() | {"HUSHCAST_ADMIN_TOKEN": ADMIN_TOKEN}
            users = run_program(
                "users", old.url, week(0), week(1), *joined, cwd=tmp_path, **variables
            )
        with Server(url, port=httpx.URL(old.url).port) as server:
            for study in stopped:
                goes_on_as_it_would_have(server, *study)
            for study in joined:
                keeps_its_ledger(server, study, tmp_path / "home", users[study])
