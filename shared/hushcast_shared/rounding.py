"""Privacy losses for people to read, which rounding has not made look smaller."""

from decimal import ROUND_CEILING, Context


def rounded_up(value: float, digits: int = 4) -> str:
    ceiling = Context(prec=digits, rounding=ROUND_CEILING).create_decimal(f"{value:.12g}")
    return f"{float(ceiling):.{digits + 2}g}"


def percent(chance: float) -> str:
    return f"{rounded_up(100 * chance, 3)}%"
