"""What is being accounted for, and what is asked about it."""

from dataclasses import dataclass

from hushcast_server.engine.algorithms.adabatch import AdaBatch
from hushcast_shared.errors import InputError
from hushcast_shared.terms import Noise

MAX_ROUNDS = 1_000_000
DEFAULT_STAY = 4
LEAST_CHANCE = 1e-300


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


@dataclass(frozen=True)
class Points:
    """Where to read the privacy curves."""

    epsilon: float = 1.0
    delta: float = 1e-5
    false_alarm_rate: float = 0.01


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
