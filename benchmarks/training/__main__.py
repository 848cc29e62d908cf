"""Train the forecaster's network: `python -m benchmarks.training FOLDER OUT`.

FOLDER holds reference_scores.csv and a site,week,cases,beds file for each panel that it names.
OUT gets weights.npz, trained on all of them, and without-FOLD.npz for each set of panels left
out, which `benchmarks.forecasts` scores on that set. It takes about ten minutes on one core.

Stored studies replay with the shipped weights. To ship others, give the learners new names and
raise `forecaster.MODEL`.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import panels
from benchmarks.training.epidemics import simulated, varied
from benchmarks.training.examples import examples, joined
from benchmarks.training.fitting import Recipe, fit

SEED = 0
SIMULATED_SHARE = 0.6


def gather(histories):
    """Examples from each real panel, and from simulated ones."""
    rng, real = np.random.default_rng(SEED), {}
    for name, history in histories.items():
        panel = np.where(history.present, history.gains, np.nan), history.beds
        real[name] = examples(partial(varied, panel), 80_000, 2, rng)
    return real, examples(simulated, 1_200_000, 20, rng)


def train(real, made_up, without=None):
    """Every real panel outside the fold `without` has the same weight."""
    kept = [part for name, part in real.items() if panels.fold(name) != without]
    shares = [(1 - SIMULATED_SHARE) / len(kept)] * len(kept) + [SIMULATED_SHARE]
    parts = zip([*kept, made_up], shares, strict=True)
    mixed = joined([part._replace(weights=part.weights * share) for part, share in parts])
    return fit(mixed, Recipe(), np.random.default_rng(SEED))


def write_all(real, made_up, out):
    out.mkdir(parents=True, exist_ok=True)
    for without in (None, *dict.fromkeys(map(panels.fold, real))):
        path = out / (f"without-{without}.npz" if without else "weights.npz")
        with path.open("wb") as file:
            train(real, made_up, without).write(file)
        print(path, flush=True)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    write_all(*gather(panels.read_all(Path(sys.argv[1]))), Path(sys.argv[2]))
