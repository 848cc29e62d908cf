"""Run a learner that is not ours, so that its faults cost it a round and harm nothing else."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from hushcast_server.engine.arrays import Floats, Reports, State, widened
from hushcast_server.engine.learners.protocol import Learner

# The width that a learner's state was made for. No name of the learner's own can clash with it.
WIDTH = "-experts"


class SetAside(Exception):
    """A learner sits out the coming round. The message is shown to a study's readers."""


def guarded_learn(
    learner: Learner,
    state: State,
    shape: tuple[int, int],
    reports: Reports | None,
    rng: np.random.Generator,
) -> None:
    """Start or widen the state if need be, and learn. A failure leaves `state` as it was."""
    with _blamed():
        draft = _copy(state)
        if int(state.get(WIDTH, 0)) != shape[1]:
            draft = widened(draft, _storable(learner.start(*shape, rng)))
        if reports is not None:
            layout = _layout(draft)
            learner.learn(draft, _sealed_reports(reports), rng)
            draft = _storable(draft)
            if _layout(draft) != layout:
                raise SetAside("changed the names, shapes or types of its state")
    state.update(draft, **{WIDTH: np.array(shape[1])})


def guarded_forecast(learner: Learner, state: State, shape: tuple[int, int]) -> Floats:
    with _blamed():
        forecast = np.array(learner.forecast(_copy(state)))
        if forecast.dtype.kind not in "biuf" or forecast.shape != shape:
            raise SetAside("did not forecast one number for each expert")
        forecast = forecast.astype(np.float64)
        if not np.isfinite(forecast).all():
            raise SetAside("forecast a number that is not finite")
    return forecast


@contextmanager
def _blamed() -> Iterator[None]:
    try:
        yield
    except SetAside:
        raise
    except (Exception, SystemExit) as error:
        # The message could quote a report or a path, so readers get the type alone.
        raise SetAside(f"raised {type(error).__name__[:60]}") from error


def _copy(state: State) -> State:
    return {key: array.copy() for key, array in state.items() if key != WIDTH}


def _sealed_reports(reports: Reports) -> Reports:
    beds = None if reports.beds is None else _sealed(reports.beds)
    return Reports(_sealed(reports.values), _sealed(reports.variances), beds)


def _sealed(array: Floats) -> Floats:
    """A copy, since whoever holds a read-only view can make it writable again."""
    copy = array.copy()
    copy.flags.writeable = False
    return copy


def _layout(state: State) -> dict[str, object]:
    return {key: (array.shape, array.dtype) for key, array in state.items()}


def _storable(state: object) -> State:
    if not isinstance(state, dict):
        raise SetAside("kept a state that is not a dict")
    arrays = {key: np.array(value, order="C") for key, value in state.items()}
    for key, array in arrays.items():
        if not (isinstance(key, str) and key.isidentifier() and len(key) <= 100):
            raise SetAside("gave part of its state a name that is not an identifier")
        if array.dtype.kind not in "biuf" or np.isnan(array).any():
            raise SetAside("kept something other than numbers in its state")
    return arrays
