"""The shapes and the blemishes of real histories."""

from datetime import date, timedelta

import numpy as np
import pytest

from hushcast_server.backtest import read_history
from hushcast_shared.errors import InputError
from hushcast_shared.tables import FileFormat
from tests.shared.tables.files import text

HEADER = "site,week,cases,beds|"
ROWS = "a,2026-03-01,1,10|b,2026-03-01,4,20|a,2026-03-08,3,10|b,2026-03-08,8,20"
LATER = "|a,2026-03-15,5,10|b,2026-03-15,2,20"
GAINS = [[0.1, 0.2], [0.3, 0.4]]


def read(lines, **form):
    return read_history(text(lines), min_cases=0, form=FileFormat(**form))


@pytest.mark.parametrize(
    "lines",
    [
        "Facility Name,Week of,Patients,Staffed beds|" + ROWS,
        HEADER + ROWS + "|All hospitals,2026-03-01,5,30|N/A,2026-03-01,1,1|Source: the wards",
        HEADER + ROWS + "|a,Total,4,|b,Total,12,|,Total,16,",
        HEADER + ROWS + "|a,2026-03-01,,|a,2026-03-08,3,",
        HEADER + ROWS.replace("b,2026-03-08", "b,2026-03-10"),
        HEADER + ROWS.replace("b,2026-03-08", "b,2026-03-07"),
        "Week Ending Date,Geographic aggregation,Total RSV Admissions,Number of Inpatient Beds|"
        "2026-03-07,a,1,10|2026-03-07,b,4,20|2026-03-14,a,3,10|2026-03-14,b,8,20|"
        "2026-03-07,USA,5,30|2026-03-07,Region 1,5,30",
        "Title:,Flu||site,beds,2026-03-01,2026-03-08|a,10,1,3|b,20,4,8",
        "site,measure,1 Mar 2026,8 Mar 2026|a,cases,1,3|a,beds,10,10|b,Cases,4,8|b,beds,20,20",
        "site,date,metric,value|a,2026-03-01,cases,1|a,2026-03-01,beds,10|a,2026-03-01,staff,n/k|"
        "b,2026-03-01,cases,4|b,2026-03-01,beds,20|a,2026-03-08,cases,3|a,2026-03-08,beds,10|"
        "b,2026-03-08,cases,8|b,2026-03-08,beds,20",
        "hospital,2026-03-01,2026-03-08|b,0.2,0.4|a,0.1,0.3",
        "state,date,Number of flu patients,Total staffed beds|" + ROWS,
        "site,kind,46082,46089|a,cases,1,3|a,beds,10,10|b,cases,4,8|b,beds,20,20",
        "Unnamed: 0,week,a,b|0,2026-03-01,0.1,0.2|1,2026-03-08,0.3,0.4",
        "week,a,b,Total|2026-03-01,10%,20%,30%|2026-03-08,30%,40%,70%",
    ],
)
def test_each_shape_gives_the_same_history(lines):
    found = read(lines)
    assert (found.sites, found.weeks) == (("a", "b"), (date(2026, 3, 1), date(2026, 3, 8)))
    assert found.gains.tolist() == GAINS
    assert "from 2026-03-01 to 2026-03-08" in found.understood[1]


@pytest.mark.parametrize(
    "lines",
    [
        "week,a,b|52,0.1,0.2|1,0.3,0.4",
        "week,a,b|1,0.3,0.4|52,0.1,0.2",
        "site,Week 53,Week 1|a,0.1,0.3|b,0.2,0.4",
    ],
)
def test_week_numbers_cross_new_year(lines):
    assert read(lines).gains.tolist() == GAINS


@pytest.mark.parametrize(
    ("cell", "cases"),
    [
        ("<5", 2),
        ("1 to 4", 2),
        ("*", 2),
        ("≤10", 5),
        ("(<5)", 2),
        ("-99", None),
        ("-1", None),
        ("n.d.", None),
    ],
)
def test_a_code_is_a_suppressed_or_an_absent_count(cell, cases):
    found = read(HEADER + ROWS.replace(",8,", f",{cell},"))
    assert (found.cleaning.suppressed, found.cleaning.absent) == (cases is not None, cases is None)
    assert found.gains[1, 1] == (cases or 0) / 20


@pytest.mark.parametrize(
    "row",
    [
        "a,2025-13-45,1,10",
        "a,#REF!,1,10",
        "a,2026-02-22,ten,10",
        "a,2026-02-22,1",
        ",2026-02-22,1,10",
    ],
)
def test_one_bad_row_blocks_nothing_else(row):
    found = read(f"{HEADER}{row}|{ROWS}")
    assert found.gains.tolist() == GAINS
    assert "row 2" in found.notes[0]
    with pytest.raises(InputError, match="row 2"):
        read(f"{HEADER}{row}|{row}|{ROWS}")


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("site,2026-03-01,2026-03-08|a,11,13|b,14,18", "run across row 1.*column of beds"),
        ("ward,Week 1,Week 2|a,0.1,0.3|b,0.2,0.4", "run across"),
        (",2026-03-01,2026-03-08|a,.1,.3|b,.2,.4", "run across"),
        ("hospital,51,52,1|a,0.1,0.3,0|b,0.2,0.4,0", "run across"),
        ("week,a,b|1,0,1|2,0,1|51,1,0|52,1,0|3,0,0", "cross New Year"),
        ("site,hospital,week,cases,beds|N,a,2026-03-01,1,9|N,b,2026-03-08,1,9", "--site-column"),
        ("name,W1,W2|a,0.1,0.3|b,0.2,0.4", "run across"),
        ("site,beds,2026-03-01,2026-03-08*|a,10,1,3|b,20,4,8", "stands among dates"),
        ("site,2026-03-01,,2026-03-08,|,cases,beds,cases,beds|a,1,9,3,9", "several columns under"),
        ("week,a_cases,a_beds,b_cases,b_beds|2026-03-01,1,9,3,9", "columns of its own"),
        ("hospital,town,week,cases,beds|a,X,2026-03-01,1,9|a,Y,2026-03-08,1,9", "town differs"),
        (HEADER + ROWS + "|id,date,size,count", "row 6: this is a second header"),
        (HEADER + ROWS.replace("b,", "1.23457E+11,"), "Excel has rounded"),
        ("site,date,measure,value|a,2026-03-01,cases,1", "holds the beds"),
        (HEADER + ROWS + LATER + "|a,2026-03-20,1,10|a,2026-03-27,1,10", "Friday to Sunday"),
        (HEADER + ROWS + '|a,2026-03-15,1.5,10|b,2026-03-15,"2,5",20', "decimal mark"),
    ],
)
def test_a_doubtful_history_is_refused(lines, message):
    with pytest.raises(InputError, match=message):
        read(lines)


def test_an_expert_may_be_named_like_a_column():
    assert read("round,clinic,season,tag|1,0.1,0.2,0.3").sites == ("clinic", "season", "tag")
    assert read("end,mean,ensemble|0.1,0.2,0.3").sites == ("end", "ensemble", "mean")


def test_a_footnotes_star_makes_no_second_site():
    assert read(HEADER + ROWS.replace("b,", "Oak*,", 1).replace("b,", "Oak,")).sites == ("a", "Oak")


def test_a_lone_date_decades_away_is_a_bad_row():
    found = read(f"{HEADER}a,1900-01-01,1,10|{ROWS}")
    assert found.gains.tolist() == GAINS
    assert "row 2, column week: the cell is years away" in found.notes[0]


def test_each_site_may_report_on_a_weekday_of_its_own():
    rows = (f"{'abc'[at]},2026-03-{1 + at + week:02},1,10" for at in range(3) for week in (0, 7))
    assert read(HEADER + "|".join(rows)).weeks == (date(2026, 3, 1), date(2026, 3, 8))


def test_a_code_among_gains_is_an_absent_report():
    assert read("week,a,b|1,0.1,-999|2,*,0.4").present.tolist() == [[True, False], [False, True]]


def test_beds_on_one_day_serve_the_whole_week():
    rows = (f"{site},2026-03-01,2,10|{site},2026-03-02,4," for site in "ab")
    assert read(HEADER + "|".join(rows), daily="mean").gains.tolist() == [[0.3, 0.3]]


def test_ids_keep_hospitals_of_one_name_apart():
    found = read("ccn,name,city,week,cases,beds|7,Elm,Ash,2026-03-01,1,9|8,Elm,Bay,2026-03-01,2,9")
    assert (found.display_names, found.regions) == (
        {"7": "Elm", "8": "Elm"},
        {"7": "Ash", "8": "Bay"},
    )


def test_a_site_that_adds_up_the_others_gets_a_note():
    found = read(HEADER + ROWS + "|Shire,2026-03-01,5,30|Shire,2026-03-08,11,30")
    assert found.notes[0].startswith("Shire is the sum of the other sites")


def test_columns_add_up():
    lines = "site,week,adult,child,beds|a,2026-03-01,5,<5,10|b,2026-03-01,4,1,20"
    found = read(lines, cases_column=("adult", "child"))
    assert (found.cases.tolist(), found.cleaning.suppressed) == ([[7, 5]], 1)


@pytest.mark.parametrize(
    ("form", "cases"),
    [
        ({"daily": "mean"}, [4, 8.5]),
        ({"daily": "sum"}, [28, 17]),
        ({"daily": "last"}, [7, 9]),
        ({"daily": "last", "weeks": "iso"}, [1, 8, 9]),
    ],
)
def test_days_make_weeks(form, cases):
    rows = (f"{site},2026-03-0{day},{day},50" for day in range(1, 10) for site in "ab")
    found = read(HEADER + "|".join(rows), **form)
    assert (found.cases[:, 0].tolist(), found.beds.max(), found.period_days) == (cases, 50, 7)


def test_sao_paulos_days_give_its_published_sundays(data):
    weekly = read_history(data / "sao_paulo_covid_icu.csv")
    form = FileFormat(daily="last", weeks="iso")
    daily = read_history(data / "sao_paulo_covid_icu_daily.csv", form=form)
    rows = [daily.weeks.index(sunday - timedelta(days=6)) for sunday in weekly.weeks]
    assert (daily.sites, daily.period_days) == (weekly.sites, 7)
    assert np.array_equal(daily.gains[rows][weekly.present], weekly.gains[weekly.present])
