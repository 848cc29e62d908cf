"""The paper's simulation and the ex-ante bound, beside drawing that simulation's normals."""

from functools import partial

import numpy as np

from benchmarks.measure import best_seconds, peak_gigabytes, report
from hushcast_server.accounting import gap
from hushcast_server.accounting.estimates import simulate_batch_sizes
from hushcast_server.accounting.ex_ante import batch_size_bound
from hushcast_server.accounting.mixture import Mixture
from hushcast_server.engine.algorithms.adabatch import AdaBatch

RUNS, ROUNDS, EXPERTS = 1000, 10_000, 25


def draw():
    rng, values = np.random.default_rng(0), np.empty((RUNS, EXPERTS))
    for _ in range(ROUNDS):
        rng.standard_normal(out=values)


def simulate(algorithm):
    simulate_batch_sizes(algorithm, EXPERTS, ROUNDS, RUNS, np.random.default_rng(0))


def bound(algorithm):
    gap._table.cache_clear()
    mixture = Mixture.of_batches(1.0, *batch_size_bound(algorithm, EXPERTS, ROUNDS))
    return mixture.delta(1.0), mixture.epsilon(1e-5)


def main():
    for rule in ("pairwise", "paper"):
        algorithm = AdaBatch(5.0, rule)
        drawing, simulating, bounding = best_seconds(
            draw, partial(simulate, algorithm), partial(bound, algorithm), repeats=2
        )
        for name, seconds, target in (
            ("Simulation", simulating, 5),
            ("Ex-ante bound", bounding, 1),
        ):
            detail = f"{seconds:.2f} s against {drawing:.2f} s"
            name = f"{name}, {rule} rule / drawing the normals"
            report(name, seconds / drawing, at_most=target, detail=detail)
    report("Peak memory, GB", peak_gigabytes(), at_most=1)


if __name__ == "__main__":
    main()
