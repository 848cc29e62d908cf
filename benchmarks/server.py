"""A real server on each database, against a bare app on the same one. It stays on loopback."""

import random
import sys
import tempfile
import time
from argparse import ArgumentParser, BooleanOptionalAction
from itertools import cycle, islice
from statistics import median

from benchmarks import season
from benchmarks.load import request, send
from benchmarks.measure import report
from tests.databases import KINDS
from tests.manual import ROOT
from tests.processes import ServerProcess
from tests.servers import ok, week

WEEKS, BURSTS = 5, 3


def compare(name, sides, loads, target):
    """Report our best rate over the bare app's, which take each load in turn. Give our times."""
    times, processor = {side: [] for side in sides}, dict.fromkeys(sides, 0.0)
    for requests in loads:
        for side in sides:
            before = side.processor_seconds()
            times[side].append(send(side, requests))
            processor[side] += side.processor_seconds() - before
    ours, theirs = (max(len(one) / one[-1] for one in times[side]) for side in sides)
    thrift = processor[sides[1]] / processor[sides[0]]
    detail = f"{ours:,.0f} against {theirs:,.0f} a second; {thrift:.2f} by processor time"
    report(name, ours / theirs, at_least=target, detail=detail)
    return times[sides[0]]


def intake(sides, tokens):
    """Each burst is a whole round, so our time includes a close that takes in corrections."""

    def bursts():
        for number in range(WEEKS, WEEKS + BURSTS):
            send(sides[0], season.corrections("large", tokens, number - 1))
            yield season.burst("large", tokens, number)
            assert season.open_round(sides[0], "large") == week(number + 1)

    ours = compare("Reports / one INSERT per request", sides, bursts(), 1.2)
    # The final group of reports also closes the round, which is timed apart.
    fifth, final = len(tokens) // 5, len(tokens) - 100
    growth = median((times[final] - times[final - fifth]) / times[fifth] for times in ours)
    report("Time for the last fifth of a burst / the first", growth, at_most=1)
    closing = median(times[-1] - times[final] for times in ours)
    report(f"Seconds to close {len(tokens):,} hospitals", closing)


def reading(name, sides, path, tokens, reads, target):
    """The hospitals take turns, each with its own token."""
    requests = [request("GET", path, token) for token in islice(cycle(tokens.values()), reads)]
    compare(f"{name} / one SELECT per request", sides, [requests] * BURSTS, target)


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


def measure(folder, url, options):
    count, reads = options.hospitals, options.hospitals * 3 // 5
    small = season.study_under_way(url, "small", 25, WEEKS)
    large = season.study_under_way(url, "large", count, WEEKS)
    bare_url = url.replace("hushcast.db", "bare.db")
    command = [sys.executable, "-m", "benchmarks.bare_app"]
    with (
        ServerProcess(folder, url) as server,
        ServerProcess(folder, bare_url, command, PYTHONPATH=str(ROOT)) as bare,
    ):
        sides = server.wait(), bare.wait()
        intake(sides, large)
        report("The server's peak memory, MB", server.peak_bytes() / 1e6, at_most=300)
        path = "/v1/studies/{}/prediction".format
        reading("Predictions for 25 hospitals", sides, path("small"), small, reads, 1.0)
        reading(f"The top 25 of {count:,}", sides, path("large") + "?limit=25", large, reads, 0.8)
        reading(f"The whole list of {count:,}", sides, path("large"), large, reads // 5, None)
        if options.ageing:
            ageing(server)


def main():
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--hospitals", type=int, default=5000, help="at least 200")
    parser.add_argument("--database", choices=KINDS, help="only this one")
    parser.add_argument("--ageing", action=BooleanOptionalAction, default=True)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for url in season.databases(folder, options.database):
            measure(folder, url, options)


if __name__ == "__main__":
    main()
