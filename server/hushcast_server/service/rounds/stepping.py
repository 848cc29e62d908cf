"""From stored reports to predictions. Closing a round and `verify` both take this path."""

import math

import numpy as np
from sqlalchemy import Connection, select

from hushcast_server.engine import Config, Engine, Reports
from hushcast_server.plugins import resolve_learners
from hushcast_server.service.rounds import versions
from hushcast_server.service.rounds.randomness import generator
from hushcast_server.service.studies.row import Study
from hushcast_server.store.tables.studies import experts
from hushcast_shared.calibration import census_sigma, fixed_sigma


def engine_config(study: Study) -> Config:
    terms, options = study.terms, study.options
    sigma = fixed_sigma(terms.noise, terms.mu)
    return Config(
        algorithm=terms.algorithm,
        noise_scale=sigma and sigma / math.sqrt(terms.reporters_per_expert),
        rule=options.rule,
        tolerance=options.tolerance,
        worst_case_noise=options.worst_case_noise,
        min_batch=terms.min_batch,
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
    return Engine.start(engine_config(study), 1, len(names), generator(study, 0))


def advance(
    connection: Connection, study: Study, engine: Engine, number: int, names: dict[str, bool]
) -> None:
    """Feed the engine round `number`, as its reports stood when it closed."""
    reports = round_reports(connection, study, number, list(names), as_of=number)
    engine.advance(reports, generator(study, number + 1), np.fromiter(names.values(), bool))


def round_reports(
    connection: Connection, study: Study, number: int, names: list[str], *, as_of: int
) -> Reports:
    """Round `number`'s reports as they stood when round `as_of` closed, averaged by expert."""
    held = versions.standing(connection, study, number, as_of=as_of).values()
    position = {name: index for index, name in enumerate(names)}
    entries = np.array(
        [(position[name], *entry) for report in held for name, entry in report.items()]
    ).reshape(-1, 3)
    where = entries[:, 0].astype(np.int64)
    count = np.bincount(where, minlength=len(names))
    total = np.bincount(where, entries[:, 1], len(names))
    variance = np.bincount(where, entries[:, 2] ** 2, len(names))
    # RW-AdaBatch needs each report to weigh the same whoever else reports: an absent one is a 0.
    fixed_weight = study.terms.algorithm == "rw-adabatch"
    share = study.terms.reporters_per_expert if fixed_weight else np.maximum(count, 1)
    beds = None
    if study.terms.noise.calibration == "per-site":
        sizes = np.bincount(where, census_sigma(study.terms.mu, 1) / entries[:, 2], len(names))
        beds = np.where(count, sizes / share, np.nan)[None]
    return Reports((total / share)[None], np.where(count, variance / share**2, np.inf)[None], beds)
