"""Sort figures into the rounds and experts of a study, without looking at their values."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime

from hushcast_client.figures import Figure
from hushcast_client.pin import Pin
from hushcast_shared.errors import InputError


def by_round(figures: Iterable[Figure], pin: Pin) -> dict[date, dict[str, Figure]]:
    """Figures by the first day of their round, oldest first, and then by expert."""
    calendar, experts = pin.terms.calendar, set(pin.reporter.experts)
    rounds: dict[date, dict[str, Figure]] = defaultdict(dict)
    for figure in figures:
        _check_kind(figure, pin)
        expert = figure.expert
        if expert is None and len(experts) == 1:
            (expert,) = experts
        if expert is None or expert not in experts:
            raise InputError(_not_yours(figure, pin))
        day = calendar.today(figure.day) if isinstance(figure.day, datetime) else figure.day
        first_day = calendar.first_day(calendar.index_of(day))
        if earlier := rounds[first_day].get(expert):
            raise InputError(
                f"Rows {earlier.row} and {figure.row} both give {expert!r} a figure for the round "
                f"that starts on {first_day}. Keep one of them."
            )
        rounds[first_day][expert] = figure
    return dict(sorted(rounds.items()))


def listed(names: Iterable[str], most: int = 8) -> str:
    quoted = [repr(name) for name in sorted(names)]
    more = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more


def _check_kind(figure: Figure, pin: Pin) -> None:
    takes_gains = pin.terms.noise.calibration == "vector"
    if takes_gains != (figure.beds is None):
        wanted = "gains, not cases and beds" if takes_gains else "cases and beds, not gains"
        raise InputError(f"Study {pin.terms.id!r} takes {wanted}.")


def _not_yours(figure: Figure, pin: Pin) -> str:
    # The name given is not repeated: a shifted column would put a true value in its place.
    yours = f"You report for {listed(pin.reporter.experts)}."
    if figure.expert is None:
        return f"Say which site or expert each figure is for. {yours}"
    place = "A site or expert" if figure.row is None else f"Row {figure.row}: the site"
    if figure.expert.lstrip("0") in {name.lstrip("0") for name in pin.reporter.experts}:
        return f"{place} has lost or gained a leading zero. Store ids as text. {yours}"
    return f"{place} is not one of yours. {yours}"
