import re
import shlex

import pytest
from typer.testing import CliRunner

from hushcast_server.accounting.question import Batching, Points, Setting
from hushcast_server.accounting.report import privacy_report
from hushcast_server.cli.main import app
from hushcast_server.engine.algorithms.adabatch import AdaBatch
from hushcast_shared.rounding import percent, rounded_up
from hushcast_shared.terms import Noise
from tests.manual import ROOT, blocks

PAGE = "docs/privacy.md"


def rows(first_cell):
    text = (ROOT / PAGE).read_text(encoding="utf-8")
    return re.findall(rf"^\| {first_cell} \| ([\d,]+) \| (\S+) \| (\S+) \|$", text, re.MULTILINE)


@pytest.mark.parametrize("line", blocks(PAGE, "sh")[0].splitlines())
def test_each_command_runs(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = CliRunner().invoke(app, shlex.split(line)[1:], catch_exceptions=False)
    assert result.exit_code == 0
    assert "Protected:" in result.stdout


def test_the_table_of_stays_is_what_the_product_says():
    table = rows(r"([\d.]+)")
    assert len(table) == 6
    for mu, stay, *cells in table:
        figure = privacy_report(Setting(float(mu), Noise()), Points(), int(stay)).stay
        assert cells == [percent(figure.hit_rate), rounded_up(figure.epsilon)]


def test_the_table_of_bounds_is_what_the_product_says():
    table = rows(r"`(paper|pairwise)`")
    assert len(table) == 6
    for rule, number, *cells in table:
        batching = Batching(AdaBatch(5.0, rule), 25, int(number.replace(",", "")))
        setting = Setting(1.0, Noise(calibration="vector", sensitivity=5.0), batching=batching)
        figure = privacy_report(setting, Points()).amplified
        assert cells == [rounded_up(figure.delta), rounded_up(figure.epsilon)]
