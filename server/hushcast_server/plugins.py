"""Find learners by name: the built-in ones, and those of installed packages."""

import logging
import re
from collections.abc import Iterable
from dataclasses import dataclass
from importlib.metadata import EntryPoint, entry_points
from typing import NoReturn

from hushcast_server.engine import Config, Learner
from hushcast_server.engine.config import LEARNER_SETS
from hushcast_server.engine.learners.guard import SetAside
from hushcast_shared.errors import InputError

GROUP = "hushcast.learners"
NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}")
BUILT_IN = {
    **LEARNER_SETS,
    **{learner.name: (learner,) for members in LEARNER_SETS.values() for learner in members},
}

log = logging.getLogger(__name__)


def default_learners(algorithm: str) -> tuple[str, ...]:
    """The names of the learners that an algorithm runs unless a study names others."""
    return tuple(learner.name for learner in Config(algorithm, noise_scale=1.0).committee)


def resolve_learners(names: Iterable[str], *, missing_ok: bool = False) -> tuple[Learner, ...]:
    """The learners named, with sets expanded and each learner once.

    With `missing_ok`, one that is unknown or fails to load is set aside in every round instead
    of being refused, so that a running study outlives its plug-ins.
    """
    found: dict[str, Learner] = {}
    for name in names:
        try:
            learners = BUILT_IN.get(name) or (_load(name),)
        except InputError as error:
            if not missing_ok:
                raise
            log.warning("%s", error, exc_info=error.__cause__)
            learners = (_Unavailable(name),)
        for learner in learners:
            found.setdefault(learner.name, learner)
    return tuple(found.values())


def _installed() -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group=GROUP) if NAME.fullmatch(point.name)}


def _load(name: str) -> Learner:
    installed = _installed()
    if name not in installed:
        known = ", ".join({**BUILT_IN, **installed})
        raise InputError(f"Unknown learner {name!r}. Choose from: {known}.")
    try:
        target = installed[name].load()
        learner: Learner = target() if isinstance(target, type) else target
        own_name = getattr(learner, "name", None)
    except (Exception, SystemExit) as error:
        raise InputError(
            f"The learner {name!r} is installed but failed to load ({type(error).__name__})."
        ) from error
    if own_name != name:
        raise InputError(f"The learner installed as {name!r} must have that as its `name`.")
    for method in ("start", "learn", "forecast"):
        if not callable(getattr(learner, method, None)):
            raise InputError(f"The learner {name!r} has no `{method}` method.")
    return learner


@dataclass(frozen=True)
class _Unavailable:
    name: str

    def start(self, *_: object, **__: object) -> NoReturn:
        raise SetAside("is not installed, or failed to load")

    learn = forecast = start
