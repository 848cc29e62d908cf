"""The gap between the top two of n standard normals: by Theorem 2, the worst case for batching."""

import math
from functools import lru_cache

import numpy as np
from scipy.special import log_ndtr

from hushcast_server.engine.arrays import Floats

_STEP = 0.04
_NODES = _STEP * np.arange(-300, 250)
_TABLE_GAPS = np.geomspace(1e-6, 12.0, 8192)
# Far above the quadrature's error, which tests measure against mpmath.
_PADDING = 1e-9


def gap_cdf(gaps: Floats, experts: int) -> Floats:
    """The paper's F(ε), as n∫(φ(y) − φ(y + ε))·Φ(y)ⁿ⁻¹ dy so that small values keep their digits.

    The trapezoid rule converges geometrically on so smooth an integrand.
    """
    density = np.exp((experts - 1) * log_ndtr(_NODES) - _NODES**2 / 2) / math.sqrt(2 * math.pi)
    lost = -np.expm1(-gaps[:, None] * (_NODES + gaps[:, None] / 2))
    cdf: Floats = experts * _STEP * (lost @ density)
    return cdf


def gap_cdf_above(gaps: Floats, experts: int) -> Floats:
    """An upper bound on `gap_cdf`: its value at the next tabulated gap."""
    return _table(experts)[np.searchsorted(_TABLE_GAPS, gaps)]


@lru_cache(maxsize=32)
def _table(experts: int) -> Floats:
    parts = [gap_cdf(gaps, experts) for gaps in np.split(_TABLE_GAPS, 64)]
    table: Floats = np.minimum(np.concatenate([*parts, [1.0]]) + _PADDING, 1.0)
    return table
