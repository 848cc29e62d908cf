"""Find learners by name: the built-in ones, and those of installed packages."""

import re
from collections.abc import Callable, Iterable
from importlib.metadata import EntryPoint, entry_points

from hushcast_server.engine import Config, Learner
from hushcast_server.engine.config import LEARNER_SETS
from hushcast_shared.errors import InputError

GROUP = "hushcast.learners"
NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}")
BUILT_IN = {
    **LEARNER_SETS,
    **{learner.name: (learner,) for members in LEARNER_SETS.values() for learner in members},
}


def default_learners(algorithm: str) -> tuple[str, ...]:
    """The names of the learners that an algorithm runs unless a study names others."""
    return tuple(learner.name for learner in Config(algorithm, noise_scale=1.0).committee)


def resolve_learners(
    names: Iterable[str], plug_in: Callable[[str], Learner] | None = None
) -> tuple[Learner, ...]:
    """The learners named, with sets expanded and each learner once.

    One that is not built in is loaded into this process, unless `plug_in` gives a stand-in.
    """
    found: dict[str, Learner] = {}
    for name in names:
        for learner in BUILT_IN.get(name) or ((plug_in or load)(name),):
            found.setdefault(learner.name, learner)
    return tuple(found.values())


def entry_point(name: str) -> EntryPoint:
    installed = {one.name: one for one in entry_points(group=GROUP) if NAME.fullmatch(one.name)}
    if name not in installed:
        known = ", ".join({**BUILT_IN, **installed})
        raise InputError(f"Unknown learner {name!r}. Choose from: {known}.")
    return installed[name]


def load(name: str) -> Learner:
    point = entry_point(name)
    try:
        target = point.load()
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
