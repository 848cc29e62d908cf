"""How much noise a study's terms call for."""

import math

from hushcast_shared.terms import Noise

# A patient who moves changes two hospitals' counts by one each.
PATIENT_SENSITIVITY = math.sqrt(2)
MIN_BEDS = 1.0
MAX_BEDS = 1e7


def denominator(noise: Noise, beds: float) -> float:
    """What a site's cases are divided by to give its gain."""
    return max(beds, noise.min_beds or 0.0)


def census_sigma(mu: float, beds: float) -> float:
    """The noise on cases / beds that hides one patient at level `mu`."""
    return PATIENT_SENSITIVITY / (mu * beds)


def fixed_sigma(noise: Noise, mu: float) -> float | None:
    """The σ of every entry, or None under `per-site`, where each site has its own."""
    if noise.min_beds is not None:
        return census_sigma(mu, noise.min_beds)
    if noise.sensitivity is not None:
        return noise.sensitivity / mu
    return None
