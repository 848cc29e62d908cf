import json
import os
import pty
import re
import signal
import subprocess

import httpx
import pytest

from tests.processes import environment, run
from tests.server.backtest import panels


def test_the_texas_hospitals_under_rw_meta(data):
    options = ("--algorithm", "rw-meta", "--json")
    found = json.loads(run("hushcast", "demo", data / "texas_hospitals.csv", *options).stdout)
    assert (found["rounds"], found["sites"], found["simulated"]) == (148, 25, False)
    assert found["best_static_gain"] == pytest.approx(17.40, abs=0.005)
    # The noise is real. This allows five standard deviations of one run about the reference.
    assert found["total_gain"] == pytest.approx(21.37, abs=3.8)


def test_in_a_terminal_the_simulated_epidemic_stays_up_until_interrupted():
    ours, theirs = pty.openpty()
    streams = {"stdin": theirs, "stdout": theirs, "stderr": theirs}
    demo = subprocess.Popen(["hushcast", "demo"], env=environment(), **streams)
    os.close(theirs)
    try:
        shown = ""
        while "Ctrl-C" not in shown:
            shown += os.read(ours, 4096).decode(errors="replace")
        assert "simulated epidemic (made-up data)" in shown
        page = httpx.get(re.search(r"Dashboard: (\S+)", shown)[1], trust_env=False).text
        assert page.count("Simulated hospital") > 12
        demo.send_signal(signal.SIGINT)
        assert demo.wait(60) == 0
    finally:
        demo.kill()
        os.close(ours)


@pytest.mark.parametrize("algorithm", ["adaptive", "rw-adabatch"])
def test_missing_weeks_and_reports_do_not_stall_it(tmp_path, algorithm):
    lines = [line for line in panels.tidy_lines(weeks=6) if "2020-08-23" not in line][:-1]
    options = ("--algorithm", algorithm, "--min-cases", 0)
    shown = run("hushcast", "demo", panels.write(tmp_path, lines), *options).stdout
    assert "In the round of 2020-09-20, watch site-" in shown
    assert "over 5 rounds" in shown
    assert "now stopped" in shown
