"""From what was typed or dropped in to a draft for one study or several, and on to sending it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, timedelta

from hushcast_client.errors import RefusedError
from hushcast_client.home.folder import Studies
from hushcast_client.limits.pin import Pin
from hushcast_client.network.enrolment import Enrolment, Offer
from hushcast_client.true_values import review
from hushcast_client.true_values.outcome import Outcome, require_success
from hushcast_client.true_values.preview import Preview, preview
from hushcast_client.true_values.reading import from_options, read_report, studies_in, typed_week
from hushcast_client.true_values.sending import send
from hushcast_client.true_values.values import TrueValue
from hushcast_shared.errors import InputError
from hushcast_shared.tables import FileFormat, Source, rereadable

Tell = Callable[[str], None]
BySite = Mapping[str, tuple[str, str]]
"""Cases and beds as they were typed. A blank name stands for the reporter's only hospital."""


@dataclass(frozen=True)
class Wanted:
    week: str | None = None
    """A date, a week's label, "today" or "last". Typed figures default to today."""
    form: FileFormat = field(default_factory=FileFormat)
    correct: bool = False
    dry_run: bool = False


@dataclass(frozen=True)
class Draft:
    """Figures that are checked and within the budget. It holds true values: keep it in memory."""

    previews: list[Preview]
    understood: list[str]
    """What was made of a file, in sentences that hold no figure."""
    cost: review.Cost

    @property
    def pins(self) -> list[Pin]:
        return [each.offer.pin for each in self.previews]

    @property
    def lines(self) -> list[review.Line]:
        return [line for each in self.previews for line in review.lines(each)]

    @property
    def outcomes(self) -> dict[str, list[Outcome]]:
        """By study, what is planned for each round."""
        return {each.enrolment.study: each.outcomes for each in self.previews}

    def require_unswapped(self) -> None:
        for each in self.previews:
            each.require_unswapped()

    def send(self, *, confirm_beds: bool = False) -> dict[str, list[Outcome]]:
        """By study, what became of each round. A second call draws nothing more."""
        if not confirm_beds:
            self.require_unswapped()
        return {each.enrolment.study: send(each, confirm_beds=True) for each in self.previews}

    def require_success(self, outcomes: Mapping[str, list[Outcome]]) -> None:
        """Raise unless all that can be sent has been, and no week has just been lost."""
        for each in self.previews:
            require_success(outcomes[each.enrolment.study])
            for receipt in each.flushed:
                if receipt.state == "refused":
                    raise RefusedError(str(receipt), receipt.problem)


def draft_typed(studies: Studies, typed: Mapping[str, BySite], wanted: Wanted, tell: Tell) -> Draft:
    """`typed` is by study."""
    previews = []
    retried = None if wanted.week or wanted.correct else _retried(studies, typed)
    if retried:
        tell(
            "A report failed to go out just before the week ended, so this run is taken for a "
            "retry of it. If these are new figures, add --week today."
        )
    for study, sites in typed.items():
        enrolment = studies.enrolment(study)
        offer = enrolment.offer()
        day = named_round(wanted.week or "today", offer, wanted.form)
        if retried:
            day = offer.pin.round_of(retried)
        figures = [one for site in sites for one in _typed_figures(day, site, sites)]
        previews.append(_preview(enrolment, offer, figures, wanted, tell))
    return Draft(previews, [], review.cost(previews))


def draft_file(
    studies: Studies, source: Source, study: str | None, wanted: Wanted, tell: Tell
) -> Draft:
    """For the study named, else for all that the file names, else for the only one."""
    source, form, now = rereadable(source), wanted.form, datetime.now(UTC)
    named = studies_in(source, form, studies.ids) if study is None and studies.ids[1:] else []
    if wanted.correct and named[1:]:
        raise InputError("A correction is for one study. Say which with --study.")
    previews, understood = [], []
    for name in named or [studies.settings.choose(study)]:
        enrolment = studies.enrolment(name)
        offer = enrolment.offer()
        week = None if wanted.week is None else named_round(wanted.week, offer, form)
        reading = read_report(source, form, offer.pin, now=now, week=week, pick=wanted.correct)
        understood += [f"{name}: {line}" if named else line for line in reading.understood]
        for note in reading.notes:
            tell(note)
        previews.append(_preview(enrolment, offer, reading.figures, wanted, tell))
    return Draft(previews, understood, review.cost(previews))


def named_round(week: str, offer: Offer, form: FileFormat) -> date:
    if week == "today":
        return offer.this_round
    if week == "last":
        return offer.this_round - timedelta(days=offer.pin.terms.period_days)
    return offer.pin.round_of(typed_week(week, form, offer.pin.terms.calendar))


def _retried(studies: Studies, names: Iterable[str]) -> datetime | None:
    """When a run failed to deliver its report, if that was just before its round ended.

    A server that fails until midnight must not get new noise on the same figures.
    """
    now = datetime.now(UTC)
    with studies.ledger.transaction() as book:
        for pin in filter(None, map(book.pin, names)):
            period = timedelta(days=pin.terms.period_days)
            last = pin.round_of(now) - period
            failed_at = book.failed_at(pin.terms.id, last)
            if failed_at and pin.round_of(failed_at) == last and now - failed_at < period / 2:
                return failed_at
    return None


def _typed_figures(day: date, site: str, sites: BySite) -> list[TrueValue]:
    try:
        return [replace(each, expert=site or None) for each in from_options(day, *sites[site])]
    except InputError as error:
        raise InputError(f"For {site!r}: {error}" if len(sites) > 1 else str(error)) from None


def _preview(
    enrolment: Enrolment, offer: Offer, figures: list[TrueValue], wanted: Wanted, tell: Tell
) -> Preview:
    found = preview(
        enrolment, figures, tell=tell, offer=offer, correct=wanted.correct, dry_run=wanted.dry_run
    )
    today = offer.pin.terms.calendar.today(datetime.now(UTC))
    for each in found.outcomes:
        if offer.pin.counts == "admissions" and each.plan and each.last_day > today:
            tell(f"{each.dates} is not over, so its count of admissions may be incomplete.")
    return found
