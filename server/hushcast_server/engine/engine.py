"""The one engine behind the live server (one run) and the backtest (many)."""

from typing import Self

import numpy as np

from hushcast_server.engine import outlook, scorecard, snapshot
from hushcast_server.engine.adaptive import CENSUS_HEAD_START, Adaptive
from hushcast_server.engine.algorithm import Floats, Ints, Mask, Reports, State, leader
from hushcast_server.engine.committee import NOBODY, Decision, Selector, consult, step_family
from hushcast_server.engine.config import Config
from hushcast_server.engine.ftpl import RandomWalk
from hushcast_server.engine.meta import Meta
from hushcast_server.engine.variance_aware import VarianceAware
from hushcast_shared.errors import InputError


class Engine:
    """Chooses an expert for each run, round after round. Make one with `start` or `load`."""

    def __init__(self, config: Config, parts: dict[str, State], set_aside: dict[str, str]) -> None:
        self.config = config
        self.learner_names = tuple(learner.name for learner in config.committee)
        self.set_aside = set_aside
        """The learners that sit out the coming round, each with its reason."""
        self._parts = parts
        self._coming = parts["coming"]

    @classmethod
    def start(cls, config: Config, runs: int, experts: int, rng: np.random.Generator) -> Self:
        if runs < 1 or experts < 2:
            raise InputError("The engine needs at least one run and two experts.")
        coming: State = {
            "active": np.ones(experts, dtype=bool),
            "followed": np.full(runs, NOBODY),
            "learner_choices": np.zeros((runs, 0), dtype=np.int64),
        }
        engine = cls(config, {"coming": coming}, {})
        if config.algorithm == "rw-adabatch":
            engine._parts["batches"] = config.batcher.start(runs, experts, rng)
            coming["choice"] = engine._parts["batches"]["choice"].copy()
            return engine
        learners = len(config.committee)
        engine._parts["tally"] = scorecard.blank_tally(learners, experts)
        if learners:
            engine._parts["selector"] = engine._selector().start(runs, learners, rng)
        engine._step((runs, experts), True, None, rng)
        return engine

    def advance(
        self, reports: Reports, rng: np.random.Generator, active: Mask | None = None
    ) -> None:
        """Learn from a round and choose for the next.

        Reports wider than before mean that experts have joined, at the end. `active` is False
        for retired experts; left out, it is as before.
        """
        before = self._coming["active"]
        _check(reports, len(self.choice), len(before))
        runs, experts = reports.values.shape
        if active is None:
            active = np.concatenate([before, np.ones(experts - len(before), dtype=bool)])
        elif active.shape != (experts,) or not active.any():
            raise InputError("`active` needs an entry for each expert, at least one of them true.")
        self._coming["active"] = active = active.astype(bool)

        if self.config.algorithm == "rw-adabatch":
            self.config.batcher.advance(self._parts["batches"], reports, active, rng)
            self._coming["choice"] = self._parts["batches"]["choice"].copy()
            return
        scorecard.add_round(self._parts["tally"], self.choice, self.learner_choices, reports)
        if self.learner_names:
            state = self._parts["selector"]
            self._selector().learn(state, self.learner_choices, self.choice, reports)
        self._step((runs, experts), experts > len(before), reports, rng)

    @property
    def choice(self) -> Ints:
        """Each run's expert for the coming round."""
        return self._coming["choice"]

    @property
    def learner_choices(self) -> Ints:
        """Shape (runs, learners). One that is set aside is credited with the study's choice."""
        return self._coming["learner_choices"]

    @property
    def batch_size(self) -> Ints | None:
        """Under RW-AdaBatch, the planned size of the batch that the coming round falls in."""
        return self._parts["batches"]["batch_size"].copy() if "batches" in self._parts else None

    @property
    def state(self) -> State:
        """Every array that the engine keeps, by name."""
        return {
            f"{part}/{key}": np.asarray(array)
            for part, state in sorted(self._parts.items())
            for key, array in sorted(state.items())
        }

    def followed(self) -> str | None:
        """The learner whose advice run 0 takes in the coming round, if it is a single one's."""
        index = int(self._coming["followed"][0])
        return None if index == NOBODY else self.learner_names[index]

    def outlook(self) -> outlook.Outlook | None:
        """None under RW-AdaBatch, which may release nothing but its choice."""
        if "belief" not in self._parts:
            return None
        return outlook.look_ahead(self._parts["belief"], self._coming["active"])

    def scorecard(self) -> scorecard.Scorecard | None:
        """Run 0's record so far; None under RW-AdaBatch."""
        if self.config.algorithm == "rw-adabatch":
            return None
        return scorecard.read_tally(self._parts["tally"], self.learner_names)

    def dump(self) -> bytes:
        header = {
            "algorithm": self.config.algorithm,
            "learners": self.learner_names,
            "set_aside": self.set_aside,
        }
        return snapshot.pack(header, self.state)

    @classmethod
    def load(cls, config: Config, data: bytes) -> Self:
        header, arrays = snapshot.unpack(data)
        parts: dict[str, State] = {}
        for name, array in arrays.items():
            part, _, key = name.rpartition("/")
            parts.setdefault(part, {})[key] = array
        engine = cls(config, parts, header["set_aside"])
        if (header["algorithm"], *header["learners"]) != (config.algorithm, *engine.learner_names):
            raise snapshot.StateError("The stored state is of another algorithm or other learners.")
        return engine

    def _selector(self) -> Selector:
        if self.config.algorithm == "adaptive":
            return Adaptive(CENSUS_HEAD_START if self.config.census else 0.0)
        return Meta(self.config.noise_scale or 0.0)

    def _step(
        self, shape: tuple[int, int], grown: bool, reports: Reports | None, rng: np.random.Generator
    ) -> None:
        forecast = self._choose(shape, grown, reports, rng)
        if self.config.watchlist:
            family = VarianceAware()
            filtered = self._parts.setdefault(family.name, {})
            if set(self.learner_names).isdisjoint(member.name for member in family.members()):
                step_family(family, filtered, shape, grown, reports, rng)
            outlook.track(self._parts.setdefault("belief", {}), filtered, forecast, reports)

    def _choose(
        self, shape: tuple[int, int], grown: bool, reports: Reports | None, rng: np.random.Generator
    ) -> Floats | None:
        """Set the coming round's choice. Returns the selector's own forecast, if it has one."""
        parts, coming, active = self._parts, self._coming, self._coming["active"]
        if not self.learner_names:
            walk = RandomWalk(self.config.least_noise)
            step_family(walk, parts.setdefault(walk.name, {}), shape, grown, reports, rng)
            coming["choice"] = leader(parts[walk.name]["totals"], active)
            return None
        advice = consult(self.config.committee, parts, shape, grown, reports, active, rng)
        if advice.awake.any():
            decision = self._selector().decide(parts["selector"], advice, active, rng)
        else:
            best = leader(parts["tally"]["experts"][0], active)
            decision = Decision(np.full(shape[0], best), np.full(shape[0], NOBODY))
        self.set_aside = advice.set_aside
        coming["choice"], coming["followed"] = decision.choice, decision.followed
        coming["learner_choices"] = np.where(advice.awake, advice.choices, self.choice[:, None])
        return decision.forecast


def _check(reports: Reports, runs: int, experts: int) -> None:
    shape = reports.values.shape
    if len(shape) != 2 or shape[0] != runs or shape[1] < experts:
        raise InputError(f"Reports must have {runs} row(s) of at least {experts} values.")
    if reports.variances.shape not in (shape, (1, shape[1])):
        raise InputError("Reports must have a variance for each value.")
    if not (np.isfinite(reports.values).all() and (reports.variances >= 0).all()):
        raise InputError("Reports must have finite values, and variances of 0 or more.")
