"""What the largest bad reports cost, against a well-formed one of their size. On loopback."""

import json
import tempfile
import time
from argparse import ArgumentParser
from concurrent.futures import ThreadPoolExecutor

from benchmarks.measure import report
from tests.processes import ServerProcess
from tests.servers import week


def cost(server, token, body):
    """The status, the server's processor time, and the longest that /healthz waited meanwhile."""
    content, before, waits = json.dumps(body), server.processor_seconds(), []
    with ThreadPoolExecutor(1) as pool:
        answer = pool.submit(
            server.request, "POST", "/v1/studies/s/reports", token, content=content
        )
        while not answer.done():
            started = time.perf_counter()
            server.get("/healthz")
            waits.append(time.perf_counter() - started)
            time.sleep(0.05)
    return answer.result().status_code, server.processor_seconds() - before, max(waits)


def main():
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--values", type=int, default=249_000)
    names = [f"h{number}" for number in range(parser.parse_args().values)]
    numbers, text = dict.fromkeys(names, 0.5), dict.fromkeys(names, "0.5")
    good = {"round": week(0), "values": numbers, "sigma": numbers}
    blank = {f"\t{name}": 0.5 for name in names}
    bad = {
        "Values as text": good | {"values": text, "sigma": text},
        "Control characters in names": good | {"values": blank, "sigma": blank},
        "Unknown fields": good | {"sigma": {}} | numbers,
    }
    with tempfile.TemporaryDirectory() as folder, ServerProcess(folder) as server:
        token = server.wait().study()["a"]
        _, baseline, wait = cost(server, token, good)
        report("A well-formed report, in processor seconds", baseline, detail=_stall(wait))
        for name, body in bad.items():
            status, seconds, wait = cost(server, token, body)
            assert status == 422
            report(f"{name} / well-formed", seconds / baseline, at_most=1.2, detail=_stall(wait))
        report("The server's peak memory, MB", server.peak_bytes() / 1e6)


def _stall(wait):
    return f"/healthz waited up to {wait:.2f} s"


if __name__ == "__main__":
    main()
