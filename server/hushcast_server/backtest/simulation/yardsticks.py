"""What someone who saw the true values would earn in each round."""

import numpy as np

from hushcast_server.engine.arrays import Floats


def best_static(gains: Floats) -> Floats:
    return gains[:, gains.sum(axis=0).argmax()]


def last_leader(gains: Floats) -> Floats:
    """Follow the last round's true leader. Ties, and the first round, are settled by lot."""
    before = np.vstack([np.zeros(gains.shape[1]), gains[:-1]])
    leaders = before == before.max(axis=1, keepdims=True)
    return np.asarray((gains * leaders).sum(axis=1) / leaders.sum(axis=1))


def perfect_foresight(gains: Floats) -> Floats:
    return np.asarray(gains.max(axis=1))


YARDSTICKS = {
    "best-static": best_static,
    "last-leader": last_leader,
    "perfect-foresight": perfect_foresight,
}
