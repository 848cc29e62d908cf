"""Stand in for a plug-in learner that runs in a child process, where a hang can be ended."""

import atexit
import logging
import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from typing import Any, Literal

import numpy as np

from hushcast_server.engine import Learner, Reports, State
from hushcast_server.engine.arrays import Floats
from hushcast_server.engine.learners.guard import SetAside
from hushcast_server.plugins.registry import entry_point
from hushcast_shared.errors import InputError

Stage = Literal["learn", "forecast"]

_UNAVAILABLE = "is not installed, or failed to load"
_TOO_SLOW, _CRASHED = "took too long to {}", "crashed while trying to {}"
# For Python and our own modules to start, and then, in time limits, for the plug-in's imports.
_START_SECONDS, _LOAD_LIMITS = 60, 4

log = logging.getLogger(__name__)


@dataclass
class Isolation:
    seconds: float
    """The time limit of one call."""
    recorded: dict[str, str] = field(default_factory=dict)
    """For a replay, who was set aside in the coming round. Hangs and crashes need not recur."""

    def learner(self, name: str) -> Learner:
        """One that cannot be loaded is set aside, so that a study outlives its plug-ins."""
        return _StandIn(name, self)

    def checked(self, name: str) -> Learner:
        """As `learner`, but one that cannot be loaded is refused."""
        _children.put_back(_children.take(name, self.seconds))
        return self.learner(name)


@dataclass
class _StandIn:
    name: str
    isolation: Isolation
    shape: tuple[int, ...] = ()

    def start(self, runs: int, experts: int, rng: np.random.Generator) -> State:
        state: State = {}
        self._learn(state, (runs, experts), None, rng)
        return state

    def learn(self, state: State, reports: Reports, rng: np.random.Generator) -> None:
        self._learn(state, reports.values.shape, reports, rng)

    def forecast(self, state: State) -> Floats:
        forecast: Floats = self._call("forecast", state, self.shape)
        return forecast

    def _learn(
        self,
        state: State,
        shape: tuple[int, ...],
        reports: Reports | None,
        rng: np.random.Generator,
    ) -> None:
        self.shape = shape
        learned, rng.bit_generator.state = self._call("learn", state, shape, reports, rng)
        state.update(learned)

    def _call(self, stage: Stage, *arguments: object) -> Any:
        slow, crashed = _TOO_SLOW.format(stage), _CRASHED.format(stage)
        absent = _UNAVAILABLE if stage == "learn" else crashed
        if (reason := self.isolation.recorded.get(self.name)) in (slow, crashed, absent):
            raise SetAside(reason)
        try:
            child = _children.take(self.name, self.isolation.seconds)
        except InputError as error:
            log.warning("%s", error)
            raise SetAside(absent) from None
        try:
            answer = child.ask((stage, *arguments), self.isolation.seconds)
        except (Empty, OSError) as error:
            child.end()
            reason = slow if isinstance(error, Empty) else crashed
            log.warning("The learner %r %s.", self.name, reason)
            raise SetAside(reason) from None
        _children.put_back(child)
        if isinstance(answer, SetAside):
            raise answer
        return answer


class _Child:
    """A process that runs `hushcast_server.plugins.child`. `source` says what it has loaded."""

    def __init__(self, source: tuple[str, ...]) -> None:
        self.source = source
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "hushcast_server.plugins.child"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
        self._answers: SimpleQueue[Any] = SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def ask(self, request: tuple[object, ...], seconds: float) -> Any:
        """Raises `Empty` if the answer is too long in coming, and `OSError` if none can come."""
        assert self.process.stdin
        pickle.dump((seconds, *request), self.process.stdin)
        self.process.stdin.flush()
        answer = self._answers.get(timeout=seconds)
        if isinstance(answer, OSError):
            raise answer
        return answer

    def end(self) -> None:
        assert self.process.stdin
        self.process.kill()
        self.process.wait()
        with suppress(OSError):
            self.process.stdin.close()

    def _listen(self) -> None:
        assert self.process.stdout
        with self.process.stdout as answers, suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._answers.put(pickle.load(answers))
        self._answers.put(BrokenPipeError())


class _Children:
    """Idle children are kept, since starting one takes about a second."""

    def __init__(self) -> None:
        self._idle: list[_Child] = []
        self._lock = threading.Lock()

    def take(self, name: str, seconds: float) -> _Child:
        """One that has the learner loaded."""
        source = (name, entry_point(name).value, *sys.path)
        while child := self._idle_one(source):
            if child.process.poll() is None:
                return child
            child.end()
        child = _Child(source)
        try:
            child.ask(("greet",), _START_SECONDS)
            fault = child.ask(("load", name), _LOAD_LIMITS * seconds)
        except (Empty, OSError):
            fault = f"The learner {name!r} is installed, but hung or crashed as it was loaded."
        if fault:
            child.end()
            raise InputError(fault)
        return child

    def put_back(self, child: _Child) -> None:
        with self._lock:
            self._idle.append(child)

    def end(self) -> None:
        while self._idle:
            self._idle.pop().end()

    def _idle_one(self, source: tuple[str, ...]) -> _Child | None:
        with self._lock:
            child = next((one for one in self._idle if one.source == source), None)
            if child:
                self._idle.remove(child)
            return child


_children = _Children()
atexit.register(_children.end)
