"""A program written against the release keeps working."""

import re

import pytest

from tests.release.checkout import released, run_program


def still_holds(name, then, now):
    if name.endswith(" choices") and then:
        return not now or set(then) <= set(now)
    return then == now


def breaks(then, now):
    gone = [name for name in then if name not in now and not name.endswith(" required")]
    changed = [
        name for name in then if not still_holds(name, then[name], now.get(name, then[name]))
    ]
    owners = {name.partition(": ")[0] for name in then}

    def binds_old_callers(name):
        owner, _, part = name.removesuffix(" required").partition(": ")
        inside = re.sub(r"\.[^.]*$", "", part)
        # What a new, optional object requires binds only those who send it.
        return owner in owners and (inside == part or f"{owner}: {inside} is object" in then)

    added = [name for name in now if name.endswith(" required") and name not in then]
    return gone + changed + list(filter(binds_old_callers, added))


def test_no_route_field_command_flag_or_exported_name_has_gone_or_changed():
    then, now = run_program("surface", **released()), run_program("surface")
    for sample in (
        "POST /v1/studies/{study}/reports: body.sigma required",
        "GET /v1/studies/{study}/prediction: 200 application/json.watchlist[].low is number",
        "hushcast study create: --mu",
        "hushcast_client.Client.report_census: beds comes at",
    ):
        assert sample in then
    assert "POST /v1/studies/{study}/amendments" in now.keys() - then.keys()
    assert breaks(then, now) == []


@pytest.mark.parametrize(
    ("change", "is_break"),
    [
        ({"f: x default": 2}, True),
        ({"f: y required": True}, True),
        ({"f: body.more required": True}, True),
        ({"f: x choices": ["a"]}, True),
        ({"f: x choices": ["a", "b", "c"]}, False),
        ({"f: y default": 0}, False),
        ({"g: y required": True}, False),
        ({"f: body.extra is object": True, "f: body.extra.more required": True}, False),
    ],
)
def test_what_counts_as_a_break(change, is_break):
    then = {"f": True, "f: x default": 1, "f: x choices": ["a", "b"], "f: body is object": True}
    assert bool(breaks(then, then | change)) == is_break
    assert breaks(then, {"f": True})


def test_seeded_backtests_give_the_releases_figures():
    then, now = run_program("backtest", **released()), run_program("backtest")
    assert len(then) == len(now) > 50
    assert [{key: new[key] for key in old} for old, new in zip(then, now, strict=True)] == then
