"""RW-Meta (Algorithm 3 of Jacobsen and Fawaz): follow the perturbed leader among learners.

`totals` is the paper's G̃, `covariance` Σ and `ceiling` σ².
"""

from dataclasses import dataclass

import numpy as np

from hushcast_server.engine.algorithms.committee import Advice, Decision
from hushcast_server.engine.arrays import Floats, Ints, Mask, Reports, State, leader, picked

# σ²I − Σ* is singular when σ² is Σ*'s top eigenvalue. This relative margin lets it have a
# Cholesky factor, which is unique, whereas eigenvectors differ from one LAPACK to the next.
MARGIN = 1e-9


@dataclass(frozen=True)
class Meta:
    """`noise_scale` is that of the initial noise: η, or 0 where reports have no common one."""

    noise_scale: float

    def start(self, runs: int, learners: int, rng: np.random.Generator) -> State:
        return {
            "totals": self.noise_scale * rng.standard_normal((runs, learners)),
            "covariance": np.tile(self.noise_scale**2 * np.eye(learners), (runs, 1, 1)),
            "rounds": np.array(0),
        }

    def learn(self, state: State, choices: Ints, choice: Ints, reports: Reports) -> None:
        variances = picked(reports.variances, choices)
        variances[np.isinf(variances)] = 0.0
        state["totals"] += picked(reports.values, choices)
        # X·diag(σ²)·Xᵀ: two learners share noise just when they chose the same expert.
        state["covariance"] += (choices[:, :, None] == choices[:, None, :]) * variances[:, None]
        state["rounds"] += 1

    def decide(
        self, state: State, advice: Advice, active: Mask, rng: np.random.Generator
    ) -> Decision:
        noise = perturbation(state["covariance"], int(state["rounds"]) + 1, rng)
        followed = leader(state["totals"] + noise, advice.awake)
        return Decision(picked(advice.choices, followed[:, None])[:, 0], followed)


def perturbation(covariance: Floats, round_number: int, rng: np.random.Generator) -> Floats:
    """Draw from N(0, σ²I − Σ*) for each run, which evens out the noise in the totals."""
    runs, learners, _ = covariance.shape
    lacking = covariance.mean(axis=(1, 2), keepdims=True) - covariance
    ceiling = np.full(runs, 2.0 * round_number)
    # No eigenvalue exceeds the Frobenius norm, so small noise needs no eigenvalues at all.
    norm = np.sqrt(np.einsum("rij,rij->r", lacking, lacking))
    unsure = norm > ceiling
    if unsure.any():
        top = -np.linalg.eigvalsh(lacking[unsure])[:, 0]
        ceiling[unsure] = np.maximum(ceiling[unsure], top)
    np.einsum("rii->ri", lacking)[...] += (ceiling + MARGIN * (ceiling + norm))[:, None]
    draws: Floats = np.linalg.cholesky(lacking) @ rng.standard_normal((runs, learners, 1))
    return draws[:, :, 0]
