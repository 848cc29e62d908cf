"""Advice that was written for the command, as the page gives it."""

import pytest

from hushcast_client.app.labels import for_page


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("Add --date-order dmy or --date-order mdy", "Set “Date order” to dmy or mdy"),
        ("Use --daily mean or --daily last.", "Set “Daily rows” to mean or last."),
        ("or add --fill 0 to send it", "or set “Fill” to 0 to send it"),
        ("or add --confirm-columns if so", "or tick “Confirm columns” if so"),
        ("with --week-column, not --week.", "with “Week column”, not “Week of the file”."),
        ("Cannot reach it: [Errno 111] Refused.", "Cannot reach it: Refused."),
        ("For 'Mercy --main', try --home.", "For 'Mercy --main', try --home."),
    ],
)
def test_options_become_fields_and_other_text_stays(message, shown):
    assert for_page(message) == shown
