import numpy as np
import pytest

from hushcast_server.backtest import History, Mishaps, backtest, read_history
from hushcast_server.backtest.simulation.channel import open_channel
from hushcast_server.backtest.simulation.mishaps import amended
from hushcast_server.engine import Forecaster
from hushcast_shared.errors import InputError

STEADY = History.from_census(np.tile([5.0, 30.0], (6, 1)), [100, 100], min_cases=0)


def versions(mishaps, runs, mu=np.inf):
    channel, rng = open_channel(STEADY, mu, "per-site"), np.random.default_rng(0)
    return list(mishaps.versions(channel, channel.reports(runs, rng), rng))


def test_each_mishap_comes_at_its_rate_and_is_mended_on_time():
    at_close, next_close, settled = versions(Mishaps(0.3, 0.2, 0.1), 20_000)[0]
    present = [np.isfinite(one.variances).mean() for one in (at_close, next_close, settled)]
    assert present == pytest.approx([0.8 * 0.7, 0.8, 0.8], abs=0.01)
    typos = [(one.values[:, 0] == 0.5).mean() for one in (at_close, next_close, settled)]
    assert typos == pytest.approx([0.8 * 0.7 * 0.1, 0.8 * 0.3 * 0.1, 0], abs=0.005)
    assert at_close.values[:, 1].max() == 1


def test_the_forecaster_at_each_close_has_seen_what_stood_then_and_no_more():
    rounds = versions(Mishaps(late=0.4, mistyped=0.3), 2, mu=1)
    for closing, found in enumerate(amended(rounds, Forecaster.start(2, 2))):
        expected = Forecaster.start(2, 2)
        for number in range(closing + 1):
            expected.advance(rounds[number][min(closing - number, 2)])
        assert np.array_equal(found.quantiles(), expected.quantiles())


@pytest.mark.parametrize("share", [-0.1, 15, np.nan, "a"])
def test_a_rate_must_be_a_share(share):
    with pytest.raises(InputError, match="--late must be a share"):
        Mishaps(late=share)


@pytest.mark.parametrize("state", ["texas", "new_york", "california", "new_mexico"])
def test_picks_keep_95_percent_of_their_gain_through_late_and_mistyped_reports(data, state):
    history = read_history(data / f"{state}_hospitals.csv")
    options = {"mu": 1, "algorithms": "adaptive", "runs": 12, "seed": 0, "costs": False}
    clean, messy = (
        backtest(history, mishaps=mishaps, **options).results[0].mean_gain
        for mishaps in (None, Mishaps(late=0.15, mistyped=0.01))
    )
    assert messy >= 0.95 * clean
