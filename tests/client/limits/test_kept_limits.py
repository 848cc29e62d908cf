"""Limits, terms and spending that outlast a client, a study id, a reporter and a machine."""

import json
import math
import shutil

import pytest

from hushcast_client import (
    Client,
    HushcastWarning,
    InputError,
    LedgerError,
    LimitError,
    QueuedError,
    RefusedError,
    ServerError,
    TermsChangedError,
)
from hushcast_shared.invite import Invite
from tests.client.stub import TOKEN, Wire, lose, week
from tests.servers import ok

FIGURE = ("--cases", 41, "--beds", 253)


def sdk(text, tmp_path, **options):
    invite, ledger = Invite.decode(text), tmp_path / "home" / "ledger.db"
    return Client(invite.url, study=invite.study, token=invite.token, ledger=ledger, **options)


def test_the_commands_budget_binds_the_sdk(command, invite, tmp_path):
    text = invite()
    command("join", text, "--budget", 1.2)
    sdk(text, tmp_path).report_census(week(0), 41, 253)
    for options in ({}, {"budget": 100}):
        with pytest.raises(LimitError, match=r"budget of 1\.2"):
            sdk(text, tmp_path, **options).report_census(week(1), 41, 253)


def test_the_sdks_budget_binds_the_command_even_after_a_new_join(command, invite, tmp_path):
    text = invite()
    command("join", text, "--budget", 9)
    sdk(text, tmp_path, budget=1.2).report_census(week(0), 41, 253)
    command("join", text)
    assert "budget of 1.2" in command("report", *FIGURE, "--week", week(1), status=1).text
    assert json.loads(command("status", "--json").out)["budget"] == 1.2


def test_the_sdks_default_binds_it_but_leaves_the_commands_choice(command, invite, tmp_path):
    text = invite(mu=2)
    command("join", text, "--max-mu", 2)
    with pytest.raises(LimitError, match="max_mu of 1"):
        sdk(text, tmp_path).report_census(week(0), 41, 253)
    command("report", *FIGURE, "--week", week(0))


def test_only_set_limits_loosens_what_the_sdk_stated(stub):
    stub.study["mu"] = 0.25
    stub.client(max_mu=0.25).report_census(week(0), 41, 253)
    stub.study |= {"id": "Texas", "mu": 1.0}
    client = stub.client(max_mu=5)
    assert client.limits().max_mu == 0.25
    with pytest.raises(LimitError, match=r"max_mu of 0\.25"):
        client.report_census(week(0), 41, 253)
    client.set_limits(max_mu=1, budget=None)
    assert client.report_census(week(0), 41, 253).mu == 1


def test_the_larger_sensitivity_binds(stub):
    stub.study["noise"] = {"calibration": "vector", "sensitivity": 1.0}
    stated = enumerate([0.2, 0.1, 0.5, 0.2, None, 0.2])
    costs = [stub.client(sensitivity=s).report_gains(week(n), {"a": 1}).mu for n, s in stated]
    assert costs == pytest.approx([0.2, 0.2, 0.5, 0.5, 1, 0.5])


def test_a_new_study_inherits_the_strictest_limit_and_is_priced_with_the_old(command, invite):
    command("join", invite(study="flu", mu=0.25), "--max-mu", 0.25)
    assert "max_mu of 0.25" in command("join", invite(study="loose"), status=1).text
    shown = command("join", invite(study="Flu", mu=0.25)).text
    assert all(part in shown for part in ("inherited", "0.3536 for a patient in both", "case"))
    for study, number in (("flu", 0), ("Flu", 0), ("flu", 1)):
        command("report", *FIGURE, "--week", week(number), "--study", study)
    weeks = json.loads(command("status", "--json").out)["weeks"]
    assert [each["mu"] for each in weeks] == pytest.approx([0.25 * 2**0.5, 0.25])
    assert "Flu, flu │ 0.3536" in command("status").text


def test_a_file_tells_of_shared_weeks_even_if_its_last_is_new(command, invite, tmp_path):
    file = tmp_path / "weeks.csv"
    for study, weeks in (("flu", 2), ("Flu", 3)):
        command("join", invite(study=study))
        file.write_text("week,cases,beds\n" + "".join(f"{week(n)},4,90\n" for n in range(weeks)))
        shown = command("report", file, "--study", study).text
    assert "2020-08-22 will have cost μ = 1.415, and 1 more" in shown


def test_join_says_when_a_budget_cannot_pay_for_admissions(command, invite):
    text = invite(counts="admissions")
    assert "room for 0 more" in command("join", text, "--budget", 0.9).text
    command("join", text, "--budget", 1)
    command("report", *FIGURE, "--week", week(0))
    assert "use it once" in command("join", text).text


def test_expected_terms_stop_a_daily_calendar_before_any_draw(stub, draws):
    stub.study["period_days"] = 1
    with pytest.raises(TermsChangedError, match="period_days is 1, not 7"):
        stub.client(expect={"period_days": 7, "mu": 1}).report_census(week(0), 41, 253)
    assert not draws
    with pytest.warns(HushcastWarning, match="rounds of 1 day"):
        stub.client().report_census(week(0), 41, 253)


@pytest.mark.parametrize("expect", [{"period": 7}, {"period_days": "weekly"}, ["mu"]])
def test_a_mistaken_expectation_is_not_ignored(stub, expect):
    with pytest.raises(InputError, match="expect"):
        stub.client(expect=expect)


def test_a_new_ledger_is_announced_or_refused(stub, recwarn):
    options = {"study": "texas", "token": TOKEN, "ledger": stub.ledger}
    with pytest.raises(LedgerError, match="no ledger"):
        Client("https://hushcast.test", new_ledger=False, **options)
    for _ in range(2):
        Client("https://hushcast.test", **options).close()
    assert sum("new ledger" in str(each.message) for each in recwarn) == 1


@pytest.mark.parametrize("experts", [[""], [" "], ["a\x00"], []])
def test_a_blank_name_is_the_servers_fault(stub, draws, experts):
    stub.covers(*experts)
    with pytest.raises(ServerError, match="ledger is sound"):
        stub.client().report_census(week(0), 41, 253)
    stub.covers("a")
    assert (stub.client().report_census(week(0), 41, 253).state, len(draws)) == ("sent", 1)


def test_a_replaced_reporter_keeps_the_ledger(command, invite, sqlite_server, draws):
    command("join", invite(), "--budget", 1.5)
    command("report", *FIGURE, "--week", week(0))
    ok(sqlite_server.post("/v1/admin/studies/s/reporters/me/retire"))
    new = Invite(url=sqlite_server.url, study="s", token=sqlite_server.enrol("me-2", ["a"]))
    assert "'me-2' replaces 'me'" in command("join", new.encode()).text
    assert "already reported" in command("report", *FIGURE, "--week", week(0)).text
    command("report", *FIGURE, "--week", week(1))
    assert "budget" in command("report", *FIGURE, "--week", week(2), status=1).text
    assert len(draws) == 2
    command("join", new.encode(), "--no-budget")
    assert "to μ = 1.415" in command("report", *FIGURE, "--week", week(0), "--correct").text
    command("withdraw", "--week", week(0))
    assert json.loads(command("status", "--json").out)["spent"]["mu"] == pytest.approx(3**0.5)


def test_a_reporter_who_may_work_beside_the_old_one_must_be_named(stub):
    stub.study["reporters_per_expert"] = 2
    stub.client().report_census(week(0), 41, 253)
    stub.study["reporter"]["id"] = "b"
    with pytest.raises(TermsChangedError, match="keep this ledger"):
        stub.client().report_census(week(1), 41, 253)
    stub.client(expect={"reporter": "b"}).report_census(week(1), 41, 253)
    assert stub.client().spent() == pytest.approx(2**0.5)


def test_a_new_machine_counts_what_the_server_holds(command, invite, sqlite_server, tmp_path):
    text, new = invite(), ("--home", tmp_path / "new")
    command("join", text)
    for options in ([week(0)], [week(1)], [week(1), "--correct"]):
        command("report", *FIGURE, "--week", *options)
    assert "already holds 3 noisy reports" in command("join", text, "--budget", 1.9, *new).text
    assert "already holds" not in command("join", text, *new).text
    assert "budget" in command("report", *FIGURE, "--week", week(2), *new, status=1).text
    ok(sqlite_server.post("/v1/admin/studies/s/end"))
    assert sqlite_server.request("DELETE", "/v1/admin/studies/s").is_success
    command("join", invite(), "--no-budget", *new)
    assert json.loads(command("status", "--json", *new).out)["spent"]["mu"] == pytest.approx(3**0.5)
    assert "already holds" in command("report", *FIGURE, "--week", week(0), *new, status=1).text


def test_admissions_cost_one_round_and_its_corrections(hospital):
    client = hospital(counts="admissions")(budget=1.8, expect={"counts": "admissions"})
    for number in range(6):
        client.report_census(week(number), 9, 253)
    assert client.spent() == 1
    for number in (1, 2):
        client.correct_census(week(number), 8, 253)
    assert client.spent() == pytest.approx(math.sqrt(2))
    hospital("census")().report_census(week(0), 41, 253)
    assert client.spent() == pytest.approx(math.sqrt(3))
    with pytest.raises(LimitError):
        client.correct_census(week(1), 7, 253)


def test_gains_are_never_charged_as_admissions(stub):
    stub.study |= {"counts": "admissions", "noise": {"calibration": "vector", "sensitivity": 1.0}}
    for number in range(4):
        stub.client().report_gains(week(number), {"a": 0.5})
    assert stub.client().spent() == 2


def test_a_limit_that_refuses_the_very_first_report_is_kept(stub, draws):
    for options in ({"max_mu": 0.25}, {}):
        with pytest.raises(LimitError, match=r"max_mu of 0\.25"):
            stub.client(**options).report_census(week(0), 41, 253)
    assert draws == []


def test_a_call_that_draws_nothing_still_tells_what_it_pinned(stub):
    stub.study["counts"] = "admissions"
    stub.round["reported"] = True
    with pytest.warns(HushcastWarning, match="counts = admissions"), pytest.raises(RefusedError):
        stub.client(budget=1).report_census(week(0), 41, 253)


def test_a_restored_ledger_is_charged_for_the_weeks_that_it_missed(hospital, tmp_path):
    client, backup = hospital(), tmp_path / "backup.db"
    client().report_census(week(0), 41, 253)
    shutil.copy(tmp_path / "ledger.db", backup)
    for number in (1, 2):
        client().report_census(week(number), 41, 253)
    client(ledger=backup).report_census(week(3), 41, 253)
    assert client(ledger=backup).spent() == pytest.approx(2)


def test_a_restored_ledgers_budget_counts_a_correction_that_it_missed(hospital, tmp_path):
    client, backup = hospital(), tmp_path / "backup.db"
    client(budget=1.5).report_census(week(0), 41, 253)
    shutil.copy(tmp_path / "ledger.db", backup)
    client().correct_census(week(0), 14, 253)
    with pytest.raises(LimitError, match="budget"):
        client(ledger=backup).report_census(week(1), 41, 253)


def test_a_report_that_lost_to_another_ledgers_is_charged_beside_it(hospital, tmp_path):
    client = hospital()
    with pytest.raises(QueuedError):
        client(transport=Wire(before=lose)).report_census(week(0), 41, 253)
    client(ledger=tmp_path / "other.db").report_census(week(0), 41, 253)
    client().report_census(week(1), 41, 253)
    assert client().spent() == pytest.approx(math.sqrt(3))
