"""What predictions may and may not depend on."""

from functools import partial

import numpy as np
import pytest
from sqlalchemy import select

from hushcast_server.backtest.simulation.replay import replay
from hushcast_server.engine import Config
from hushcast_server.service.rounds.randomness import generator
from hushcast_server.service.studies.row import reading
from hushcast_server.store.tables.rounds import rounds
from tests.databases import empty_database
from tests.server.engine.games import as_reports
from tests.servers import Server, ok, week

SEED = bytes(range(32))
EXPERTS = "abcd"
SIGMA = 0.3
NOISE = {"calibration": "vector", "sensitivity": SIGMA}
ALGORITHMS = ["adaptive", "rw-meta", "rw-ftpl", "rw-adabatch"]


def noisy_gains(count, lead=0.0):
    rng = np.random.default_rng(1)
    values = rng.normal([0.1 + lead, 0.1, 0.1, 0.1], SIGMA, (count, len(EXPERTS)))
    values[:, 1:][rng.random((count, 3)) < 0.15] = np.nan
    return values


def play(server, algorithm, values, restart_at=None, look_from=0):
    """Everything that a reader can fetch, after each round from `look_from` on."""
    ok(server.create(experts=EXPERTS, algorithm=algorithm, noise=NOISE, public=True))
    token, reader, seen = server.enrol("all", EXPERTS), server.reader(), []
    paths = ok(server.get("/openapi.json"))["paths"]
    readable = [path for path in paths if path.startswith("/v1/studies") and "get" in paths[path]]
    for number, row in enumerate(values):
        if number == restart_at:
            server.restart()
        present = {name: x for name, x in zip(EXPERTS, row, strict=True) if not np.isnan(x)}
        ok(server.report(token, number, present, SIGMA))
        if number < look_from:
            continue
        addresses = [path.format(study="s", round=week(number)) for path in readable]
        seen.append([server.get(address, reader).text for address in addresses])
        seen.append(server.get("/dashboard/studies/s", None).text)
    return seen


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_restart_changes_nothing_on_either_database(database_url, tmp_path, algorithm):
    with Server(f"{tmp_path}/steady.db", SEED) as steady, Server(database_url, SEED) as restarted:
        values = noisy_gains(8, lead=0.8)
        seen = play(steady, algorithm, values, look_from=6)
        assert play(restarted, algorithm, values, restart_at=5, look_from=6) == seen


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_server_and_the_backtest_make_the_same_choices(tmp_path, algorithm):
    values = noisy_gains(25)
    with Server(f"{tmp_path}/s.db", SEED) as server:
        play(server, algorithm, values, look_from=len(values))
        live = [pick["expert"] for pick in ok(server.get("/v1/studies/s/predictions"))["items"]]
        with reading(server.context, "s") as (_, study):
            rng = partial(generator, study)
    reports = as_reports(values[:, None], SIGMA**2)
    config = Config(algorithm, noise_scale=SIGMA, census=False, watchlist=False)
    picks = replay(config, reports, 1, len(EXPERTS), rng)
    assert live == [EXPERTS[pick.choice[0]] for pick in picks]
    assert len(set(live)) > 1


def test_reordering_rounds_inside_a_batch_changes_nothing_that_a_reader_can_fetch(tmp_path):
    def observe(values):
        with empty_database("sqlite", tmp_path) as url, Server(url, SEED) as server:
            seen = play(server, "rw-adabatch", values)
            assert server.prediction()["watchlist"] == []
            with server.context.database.read() as connection:
                query = select(rounds.c.batch_size).order_by(rounds.c.round)
                return seen, connection.scalars(query).all()

    values = noisy_gains(30, lead=0.8)
    seen, sizes = observe(values)
    order = []
    while len(order) < len(values):
        order += reversed(range(len(order), min(len(order) + sizes[len(order)], len(values))))
    assert max(sizes) >= 4
    assert order != sorted(order)
    assert observe(values[order]) == (seen, sizes)


def test_each_study_has_a_secret_of_its_own(sqlite_server):
    names = [f"h{number}" for number in range(500)]
    picks = set()
    for study in "stuv":  # All four agree once in 125 million runs.
        ok(sqlite_server.create(study, names, algorithm="rw-adabatch", noise=NOISE))
        picks.add(sqlite_server.prediction(study)["expert"])
    assert len(picks) > 1
