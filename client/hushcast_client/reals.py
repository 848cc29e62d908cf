"""Read a caller's number without an exception that could quote it."""

import math
from contextlib import suppress
from decimal import Decimal
from numbers import Real


def as_float(value: object) -> float:
    """Any real number as a float, and anything else as NaN."""
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        # Suppressed rather than chained, since Python's own message may quote the value.
        with suppress(ValueError, OverflowError, TypeError):
            return float(value)
    return math.nan
