"""What is being accounted for, and what is asked about it."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import ConfigDict, Field

from hushcast_server.engine.adabatch import AdaBatch
from hushcast_shared.errors import InputError
from hushcast_shared.terms import Noise, StrictMessage

MAX_ROUNDS = 1_000_000
DEFAULT_STAY = 4


@dataclass(frozen=True)
class Batching:
    """RW-AdaBatch as a study runs it, and the round to account for, counted from 1."""

    algorithm: AdaBatch
    experts: int
    round_number: int


@dataclass(frozen=True)
class Setting:
    """A study, real or planned."""

    mu: float
    noise: Noise
    rounds: int | None = None
    """How many rounds have reports, or will."""
    batching: Batching | None = None
    reporters_per_expert: int = 1


class Points(StrictMessage):
    """Where to read a privacy curve."""

    model_config = ConfigDict(allow_inf_nan=False)

    epsilon: Annotated[float, Field(ge=0)] = 1.0
    """Each figure's `delta` answers this ε."""
    delta: Annotated[float, Field(ge=1e-300, lt=1)] = 1e-5
    """Each figure's `epsilon` answers this δ."""
    false_alarm_rate: Annotated[float, Field(ge=1e-300, lt=1)] = 0.01
    """Each figure's `hit_rate` answers this rate."""


class Question(Points):
    stay: Annotated[int, Field(ge=1, le=MAX_ROUNDS)] = DEFAULT_STAY
    """For how many rounds one person is in the data."""


@dataclass(frozen=True)
class Caps:
    """The largest simulation that may be asked for."""

    rounds: int
    entries: int
    """Runs × experts, which sets the memory."""
    draws: int
    """Runs × experts × rounds, which sets the time."""

    def check(self, batching: Batching, runs: int) -> None:
        if runs and batching.round_number > self.rounds:
            raise InputError(
                f"A simulation can reach round {self.rounds:,} at most. "
                "Ask for an earlier round, or for 0 runs to get the bound alone."
            )
        most = min(self.entries, self.draws // batching.round_number) // batching.experts
        if runs > most:
            raise InputError(
                f"With {batching.experts:,} experts and {batching.round_number:,} rounds, a "
                f"simulation can have at most {most:,} runs. Ask for fewer, or for 0 runs to get "
                "the bound alone."
            )
