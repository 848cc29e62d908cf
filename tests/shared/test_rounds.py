from datetime import UTC, date, datetime, time, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hushcast_shared.rounds import Calendar


@given(st.dates(date(1990, 1, 1), date(2100, 1, 1)), st.integers(1, 366), st.integers(0, 9000))
def test_every_day_lies_in_exactly_its_round(start, period, offset):
    calendar, day = Calendar(start, period), start + timedelta(offset)
    index = calendar.index_of(day)
    assert calendar.first_day(index) <= day <= calendar.last_day(index)
    assert calendar.last_day(index) + timedelta(1) == calendar.first_day(index + 1)


def test_week_53_is_a_round_like_any_other():
    calendar = Calendar(date(2026, 12, 21))
    weeks = [tuple(calendar.first_day(index).isocalendar()) for index in range(3)]
    assert weeks == [(2026, 52, 1), (2026, 53, 1), (2027, 1, 1)]
    assert calendar.index_of(date(2027, 1, 3)) == 1


@pytest.mark.parametrize(
    ("zone", "midnight"),
    [
        ("America/Chicago", datetime(2021, 1, 3, 6, tzinfo=UTC)),
        ("Pacific/Auckland", datetime(2021, 1, 2, 11, tzinfo=UTC)),
    ],
)
def test_a_round_begins_at_local_midnight(zone, midnight):
    calendar = Calendar(date(2020, 12, 27), timezone=zone)
    assert calendar.has_begun(1, midnight)
    assert not calendar.has_begun(1, midnight - timedelta(seconds=1))


@pytest.mark.parametrize(
    ("start", "at", "expected"),
    [
        (date(2021, 2, 28), time(17), "2021-03-07 23:00"),
        (date(2021, 3, 7), time(17), "2021-03-14 22:00"),
        (date(2021, 3, 7), time(2, 30), "2021-03-14 08:30"),  # The clock skips 02:30.
        (date(2021, 10, 31), time(1, 30), "2021-11-07 07:30"),  # It shows 01:30 twice.
    ],
)
def test_deadlines_follow_the_local_clock(start, at, expected):
    deadline = Calendar(start, timezone="America/Chicago").deadline(0, 1, at)
    assert f"{deadline:%Y-%m-%d %H:%M %Z}" == f"{expected} UTC"
