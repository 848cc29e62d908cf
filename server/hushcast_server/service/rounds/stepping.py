"""From stored reports to predictions. Closing a round and `verify` both take this path."""

import hmac
import math
from collections.abc import Sequence

import numpy as np
from sqlalchemy import Connection, select

from hushcast_server.engine import Config, Engine, Reports
from hushcast_server.plugins import resolve_learners
from hushcast_server.service.paging import AnyRow
from hushcast_server.service.studies.row import Study
from hushcast_server.store.tables import experts, reports
from hushcast_shared.calibration import fixed_sigma


def generator(seed: bytes, step: int) -> np.random.Generator:
    """The randomness of one step: 0 starts the study, and r + 1 closes round r.

    Each is keyed apart, so that knowing one step's draws tells nothing of another's.
    """
    key = hmac.digest(seed, f"engine:{step}".encode(), "sha256")
    return np.random.Generator(np.random.PCG64(int.from_bytes(key)))


def engine_config(study: Study) -> Config:
    terms, options = study.terms, study.options
    sigma = fixed_sigma(terms.noise, terms.mu)
    return Config(
        algorithm=terms.algorithm,
        noise_scale=sigma and sigma / math.sqrt(terms.reporters_per_expert),
        rule=options.rule,
        tolerance=options.tolerance,
        worst_case_noise=options.worst_case_noise,
        learners=resolve_learners(options.learners, missing_ok=True) if options.learners else None,
        census=terms.noise.calibration != "vector",
    )


def roster(connection: Connection, study: Study, number: int) -> dict[str, bool]:
    """The experts, in the engine's order, as round `number` closes, and whether each is active.

    Round -1 gives the founding experts.
    """
    query = (
        select(experts.c.name, experts.c.retired_in)
        .where(experts.c.study == study.pk)
        .where(experts.c.joined_in.is_(None) | (experts.c.joined_in <= number))
        .order_by(experts.c.position)
    )
    return {name: gone is None or gone > number for name, gone in connection.execute(query)}


def start(study: Study, names: dict[str, bool]) -> Engine:
    return Engine.start(engine_config(study), 1, len(names), generator(study.seed, 0))


def advance(
    connection: Connection, study: Study, engine: Engine, number: int, names: dict[str, bool]
) -> None:
    """Feed the engine round `number`."""
    query = select(reports.c.entries).where(reports.c.study == study.pk, reports.c.round == number)
    rows = connection.execute(query.order_by(reports.c.reporter)).all()
    active = np.fromiter(names.values(), bool)
    engine.advance(_average(study, rows, list(names)), generator(study.seed, number + 1), active)


def _average(study: Study, rows: Sequence[AnyRow], names: list[str]) -> Reports:
    position = {name: index for index, name in enumerate(names)}
    entries = np.array(
        [(position[name], *entry) for row in rows for name, entry in row.entries.items()]
    ).reshape(-1, 3)
    where = entries[:, 0].astype(np.int64)
    count = np.bincount(where, minlength=len(names))
    total = np.bincount(where, entries[:, 1], len(names))
    variance = np.bincount(where, entries[:, 2] ** 2, len(names))
    # RW-AdaBatch needs each report to weigh the same whoever else reports: an absent one is a 0.
    fixed_weight = study.terms.algorithm == "rw-adabatch"
    share = study.terms.reporters_per_expert if fixed_weight else np.maximum(count, 1)
    return Reports((total / share)[None], np.where(count, variance / share**2, np.inf)[None])
