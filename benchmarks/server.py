"""A real server on each database, against a bare app on the same one. It stays on loopback."""

import random
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.load import request, send
from benchmarks.measure import best_seconds, report
from tests.manual import ROOT
from tests.processes import ServerProcess, own_postgres
from tests.servers import SIGMA, ok, week

HOSPITALS, READS, BURSTS = 5000, 3000, 3


def burst(tokens, number):
    return [
        request(
            "POST",
            "/v1/studies/national/reports",
            token,
            {"round": week(number), "values": {name: random.random()}, "sigma": {name: SIGMA}},
        )
        for name, token in tokens.items()
    ]


def intake(server, bare):
    """Each burst is a whole round, so our time includes closing it."""
    tokens = server.study("national", [f"hospital-{number}" for number in range(HOSPITALS)])
    ours, theirs = [], []
    for number in range(BURSTS):
        ours.append(send(server, burst(tokens, number)))
        theirs.append(send(bare, burst(tokens, number)))
    assert server.prediction("national")["round"] == week(BURSTS)
    rate, bare_rate = (HOSPITALS / min(times[-1] for times in side) for side in (ours, theirs))
    detail = f"{rate:,.0f} against {bare_rate:,.0f} a second"
    report("Reports / one INSERT per request", rate / bare_rate, at_least=0.5, detail=detail)

    # The final group of reports also closes the round, which is timed apart.
    fifth, final = HOSPITALS // 5, HOSPITALS - 100
    growth = median((times[final] - times[final - fifth]) / times[fifth] for times in ours)
    report("Time for the last fifth of a burst / the first", growth, at_most=1)
    report("Seconds to close 5,000 hospitals", median(times[-1] - times[final] for times in ours))
    return next(iter(tokens.values()))


def reading(server, bare, study, token, reads, target):
    requests = [request("GET", f"/v1/studies/{study}/prediction", token)] * reads
    ours, theirs = best_seconds(partial(send, server, requests), partial(send, bare, requests))
    name = f"Predictions, {len(server.prediction(study)['watchlist']):,} experts"
    detail = f"{reads / ours:,.0f} against {reads / theirs:,.0f} a second"
    report(f"{name} / one SELECT per request", theirs / ours, at_least=target, detail=detail)


def ageing(server):
    """Two studies close their rounds in turn, around round 148 and round 1,480."""
    names, ages, seconds = [f"h{number}" for number in range(25)], (148, 1480), {}

    def close(age, number):
        ok(server.report(tokens[age], number, {x: random.random() for x in names[1:]}, study=age))
        started = time.perf_counter()
        ok(server.close(number, age))
        return time.perf_counter() - started

    tokens, past = {}, -2000
    for age in ages:
        ok(server.create(str(age), names, start=week(past)))
        tokens[age] = server.enrol("network", names[1:], age)
        for number in range(age - 20):
            close(age, past + number)
    for step in range(-20, 20):
        for age in ages:
            seconds.setdefault(age, []).append(close(age, past + age + step))
    young, old = (median(seconds[age]) for age in ages)
    report(
        "Closing round 1,480 / round 148", old / young, at_most=1.2, detail=f"{1e3 * old:.1f} ms"
    )
    return tokens[ages[0]]


def measure(folder, url, bare_url):
    command = [sys.executable, "-m", "benchmarks.bare_app"]
    with (
        ServerProcess(folder, url) as server,
        ServerProcess(folder, bare_url, command, PYTHONPATH=str(ROOT)) as bare,
    ):
        token = intake(server.wait(), bare.wait())
        status = Path(f"/proc/{server.process.pid}/status").read_text()
        peak = int(status.partition("VmHWM:")[2].split()[0]) * 1024
        report("The server's peak memory, MB", peak / 1e6, at_most=300)
        reading(server, bare, "148", ageing(server), READS, 0.7)
        reading(server, bare, "national", token, READS // 5, None)


def main():
    with tempfile.TemporaryDirectory() as folder:
        print("SQLite")
        measure(folder, f"sqlite:///{folder}/ours.db", f"sqlite:///{folder}/bare.db")
        print("PostgreSQL")
        with own_postgres() as cluster:
            measure(folder, cluster.url, cluster.url)


if __name__ == "__main__":
    main()
