"""The server's own randomness, which `verify` can draw again from the study's secret seed."""

import hmac

import numpy as np

from hushcast_server.service.studies.row import Study


def generator(study: Study, step: int) -> np.random.Generator:
    """The randomness of one step: 0 starts the study, and r + 1 closes round r.

    Each is keyed apart, so that knowing one step's draws tells nothing of another's.
    """
    key = hmac.digest(study.seed, f"engine:{step}".encode(), "sha256")
    return np.random.Generator(np.random.PCG64(int.from_bytes(key)))
