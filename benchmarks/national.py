"""Every hospital of a nation reports at once, to two replicas on PostgreSQL, on loopback."""

import tempfile
import time
from argparse import ArgumentParser
from contextlib import ExitStack

import numpy as np

from benchmarks import season
from benchmarks.load import exchange, send
from benchmarks.measure import report
from tests.processes import ServerProcess, own_postgres, run
from tests.servers import week

STUDY = "national"


def measure(replicas, tokens, weeks, at_a_time):
    if weeks:
        send(replicas[0], season.corrections(STUDY, tokens, weeks - 1))
    answers = exchange(replicas, season.burst(STUDY, tokens, weeks), at_a_time, reconnect=True)
    closed = season.open_round(replicas[0], STUDY) == week(weeks + 1)
    detail = f"{len(tokens):,} hospitals, {at_a_time} at a time, after {weeks} weeks"
    report("Errors", sum(answer.status != 201 for answer in answers), at_most=0, detail=detail)
    report("Rounds closed when the last report was answered", closed, at_least=1)
    rate = f"{len(answers) / answers[-1].at:,.0f} a second"
    report("Seconds for the burst, with its close", answers[-1].at, detail=rate)
    waits = np.percentile([answer.wait for answer in answers], (50, 99, 100))
    for name, wait in zip(("Median", "99th percentile", "Worst"), waits, strict=True):
        report(f"{name} wait, in seconds", wait)
    for number, replica in enumerate(replicas, 1):
        report(f"Peak memory of replica {number}, MB", replica.peak_bytes() / 1e6, at_most=500)


def main():
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--hospitals", type=int, default=50_000)
    parser.add_argument("--weeks", type=int, default=5, help="reported before the burst")
    parser.add_argument("--at-a-time", type=int, default=256, help="open connections")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, own_postgres() as cluster, ExitStack() as stack:
        tokens = season.study_under_way(cluster.url, STUDY, options.hospitals, options.weeks)
        replicas = [stack.enter_context(ServerProcess(folder, cluster.url)).wait() for _ in "ab"]
        measure(replicas, tokens, options.weeks, options.at_a_time)
        started = time.perf_counter()
        done = run("hushcast", "verify", "--database", cluster.url, check=False)
        detail = f"{time.perf_counter() - started:.0f} s: {done.stdout.strip()}"
        report("Exit status of verify", done.returncode, at_most=0, detail=detail)
        with cluster.connect() as connection:
            (size,) = connection.execute("SELECT pg_database_size(current_database())").fetchone()
        report("The database's size, MB", size / 1e6)


if __name__ == "__main__":
    main()
