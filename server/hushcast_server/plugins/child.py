"""The process in which one plug-in learner runs. It answers its parent until that goes away."""

import faulthandler
import os
import pickle
import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from hushcast_server.engine import Learner, Reports, State
from hushcast_server.engine.learners.guard import WIDTH, SetAside, guarded_forecast, guarded_learn
from hushcast_server.plugins.registry import load
from hushcast_shared.errors import InputError


class _Host:
    learner: Learner

    def greet(self) -> None:
        """Answering at all says that our own imports are done."""

    def load(self, name: str) -> str | None:
        """What is wrong with the learner, if anything."""
        try:
            self.learner = load(name)
        except InputError as error:
            return str(error)
        return None

    def learn(
        self,
        state: State,
        shape: tuple[int, int],
        reports: Reports | None,
        rng: np.random.Generator,
    ) -> tuple[State, Any]:
        """Without reports it starts. The generator's state goes back, for the next call's draws."""
        state[WIDTH] = np.array(0 if reports is None else shape[1])
        guarded_learn(self.learner, state, shape, reports, rng)
        del state[WIDTH]
        return state, rng.bit_generator.state

    def forecast(self, state: State, shape: tuple[int, int]) -> Any:
        return guarded_forecast(self.learner, state, shape)


def main() -> None:
    # Ctrl-C is for the server, which may still need us to finish a close.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    host = _Host()
    with (
        os.fdopen(os.dup(0), "rb") as requests,
        os.fdopen(os.dup(1), "wb") as answers,
        Path(os.devnull).open("r+b") as nowhere,
        suppress(EOFError, BrokenPipeError),
    ):
        # What a learner prints or reads must stay out of the conversation.
        os.dup2(nowhere.fileno(), 0)
        os.dup2(sys.stderr.fileno(), 1)
        while True:
            seconds, method, *arguments = pickle.load(requests)
            # Should the server be killed during a hang, this ends us, even inside native code.
            faulthandler.dump_traceback_later(2 * seconds, exit=True, file=nowhere)
            try:
                answer = getattr(host, method)(*arguments)
            except SetAside as reason:
                answer = SetAside(str(reason))
            faulthandler.cancel_dump_traceback_later()
            pickle.dump(answer, answers)
            answers.flush()


if __name__ == "__main__":
    main()
