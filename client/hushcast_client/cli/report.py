"""`hushcast-client report` and `flush`."""

from datetime import UTC, date, datetime, timedelta
from functools import partial
from typing import Annotated

import typer

from hushcast_client.cli.home import Home, HomeOption, StudyOption
from hushcast_client.cli.outcomes import outcome_json, show_outcomes, tell
from hushcast_client.cli.wording import ADVERSARY, protected_unit
from hushcast_client.true_values.outcome import Outcome
from hushcast_client.true_values.reading import Columns, file_named, from_file, from_options
from hushcast_client.true_values.reporter import Reporter
from hushcast_client.true_values.values import parse_day
from hushcast_shared.errors import InputError
from hushcast_shared.tables import (
    DateOrderOption,
    DecimalOption,
    EncodingOption,
    FileFormat,
    SheetOption,
)
from hushcast_shared.terminal import AsJson, print_json, say

ColumnOption = Annotated[
    str | None, typer.Option(metavar="NAME", rich_help_panel="When the columns have other names")
]


def report(
    context: typer.Context,
    file: Annotated[
        str | None, typer.Argument(help="A CSV, TSV or xlsx file, of any weeks and sites.")
    ] = None,
    # Text, since Click would quote a number that it cannot parse.
    cases: Annotated[str | None, typer.Option(metavar="N", help="Your true count.")] = None,
    beds: Annotated[
        str | None, typer.Option(metavar="N", help="Your beds, which are public.")
    ] = None,
    week: Annotated[
        str | None,
        typer.Option(
            metavar="DATE",
            help="Any day of the round; 'today', the default; or 'last', for the round before.",
        ),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would be sent. Draws no noise.")
    ] = False,
    study: StudyOption = None,
    folder: HomeOption = None,
    as_json: AsJson = False,
    week_column: ColumnOption = None,
    site_column: ColumnOption = None,
    cases_column: ColumnOption = None,
    beds_column: ColumnOption = None,
    gain_column: ColumnOption = None,
    date_order: DateOrderOption = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
) -> None:
    """Add noise to your figures and send them. Safe to run twice: the first report stands."""
    path = file_named(file, context.args)
    with Home.at(folder).reporter(study) as reporter:
        named_day = partial(_day, "today" if week is None else week, reporter)
        if path and cases is None and beds is None:
            columns = Columns(week_column, site_column, cases_column, beds_column, gain_column)
            form = FileFormat(date_order, decimal, encoding, sheet)
            figures = from_file(path, form, columns, None if week is None else named_day, tell)
        elif not path and cases is not None and beds is not None:
            figures = from_options(named_day(), cases, beds)
        else:
            raise InputError("Give either a FILE, or both --cases and --beds.")
        outcomes = reporter.report(figures, tell=tell, dry_run=dry_run)

    unit = protected_unit(vector=any(figure.beds is None for figure in figures))
    if as_json:
        rounds = [outcome_json(each) for each in outcomes]
        labels = {"unit": f"{unit}, in one round", "adversary": ADVERSARY, "kind": "bound"}
        print_json({"dry_run": dry_run, "rounds": rounds} | labels)
    else:
        show_outcomes(outcomes, dry_run, unit)
    for outcome in outcomes:
        for note in outcome.notes:
            tell(note)
    # A file that grows each week keeps its closed and refused rounds, which fail no later run.
    current = [outcome for outcome in outcomes if not _is_past_help(outcome)]
    for outcome in current or outcomes[-1:]:
        if outcome.refusal or not dry_run:
            outcome.require_sent()


def flush(study: StudyOption = None, folder: HomeOption = None) -> None:
    """Send the reports that are queued in the ledger. Draws no noise."""
    with Home.at(folder).reporter(study) as reporter:
        receipts = reporter.flush()
    say("\n".join(map(str, receipts)) or "Nothing is queued.")
    if any(receipt.state != "sent" for receipt in receipts):
        raise typer.Exit(1)


def _day(week: str, reporter: Reporter) -> date:
    """The clock picks the round. The server's open round would move on between two runs."""
    if week == "today":
        return datetime.now(UTC)
    if week == "last":
        calendar = reporter.terms().terms.calendar
        return calendar.today(datetime.now(UTC)) - timedelta(days=calendar.period_days)
    return parse_day(week)


def _is_past_help(outcome: Outcome) -> bool:
    receipt = outcome.receipt
    return receipt.repeat and receipt.state == "refused" if receipt else outcome.plan is None
