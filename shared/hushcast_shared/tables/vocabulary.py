"""What columns and rows are called, for every reader: in plain words, at HHS and at the NHSN."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product
from typing import Literal

from hushcast_shared.tables.cells import is_missing, name_of
from hushcast_shared.tables.options import Weeks


@lru_cache(maxsize=1024)
def squash(title: object) -> str:
    """A name without its case, accents, spaces and punctuation.

    >>> squash("Week-Ending Date") == squash("weekEndingDate") != squash("Cases (%)") != "cases"
    True
    """
    text = name_of(title).casefold().replace("%", "pct")
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", text))


@dataclass(frozen=True)
class Role:
    """What a column is for, and its names with the likeliest first."""

    name: str
    names: tuple[str, ...]
    flag: str | None = None

    def rank(self, title: str) -> int | None:
        if (found := self._ranks.get(squash(title))) is not None or not title.endswith(")"):
            return found
        # A remark in brackets can change what a figure is, but not what a date or a name is.
        is_figure = self.name in ("cases", "beds", "gain")
        return None if is_figure else self._ranks.get(squash(title.rpartition("(")[0]))

    @cached_property
    def _ranks(self) -> dict[str, int]:
        return {name: self.names.index(name) for name in self.names}

    def knows(self, title: str) -> bool:
        return self.rank(title) is not None

    def plus(self, names: Iterable[str]) -> "Role":
        return Role(self.name, (*map(squash, names), *self.names), self.flag)


def _role(name: str, *lists: str, flag: str | None = None) -> Role:
    return Role(name, tuple(squash(word) for text in lists for word in text.split()), flag)


def _joined(*lists: str) -> str:
    return " ".join(map("".join, product(*(text.split() for text in lists))))


_PLACES = "site hospital facility expert provider trust organisation organization org institution"
SITE_IDS = _role(
    "site",
    "hospital_pk",
    _joined(f"{_PLACES} hosp location", "id code number no key pfi"),
    "ccn cms_certification_number nhsn_org_id ods_code finess cnes",
)
SITE_NAMES = _role(
    "site",
    _joined(f"{_PLACES} hosp location", "name"),
    _joined("name_of reporting", _PLACES),
    "name nom nombre nome naam nazwa",
)
SITE_PLAIN = _role(
    "site",
    _PLACES,
    "sites hospitals facilities hosp hospital_site campus clinic",
    "hôpital établissement krankenhaus klinik klinikum",
    "einrichtung standort spital ospedale ziekenhuis szpital nemocnice 病院 病院名 医療機関 施設名",
    "jurisdiction geographic_aggregation location",
)
ROW_IDS = _role("site", "id code")
"""These may number the hospitals, or only the rows."""
SITE = Role(
    "site",
    ("site", "hospitalpk", *SITE_IDS.names, *SITE_PLAIN.names, *SITE_NAMES.names, *ROW_IDS.names),
    "--site-column",
)

_LAST = _role(
    "week",
    _joined("week wk period", "ending end ended to", "_ date"),
    "end_date end_of_week w/e wochenende fin_de_semaine",
)
_FIRST = _role(
    "week",
    _joined("week wk period", "start starting beginning begin commencing of from", "_ date"),
    "start_date start_of_week w/c wochenbeginn début_de_semaine",
)
_MMWR = _role("week", _joined("mmwr cdc", "week wk yearweek"))
_ISO = _role("week", _joined("iso", "week wk yearweek"), "year_week_iso kw kalenderwoche")
DAY = _role(
    "date",
    "date day datum fecha data dato jour tag 日付 年月日 as_of as_of_date",
    _joined("report reporting census collection", "date day"),
)
WEEK = Role(
    "week",
    _role(
        "week",
        "week collection_week round wk period semaine woche semana settimana tydzień týden 週",
        "epiweek year_week week_number week_no week_num report_week reporting_week week_date",
    ).names
    + (_FIRST.names + _LAST.names + _MMWR.names + _ISO.names + DAY.names),
    "--week-column",
)
YEAR = _role("year", _joined("_ mmwr epi iso", "year"), "yr jahr année año ano anno rok 年 season")

HHS_CASES, HHS_BEDS = "inpatient_beds_used_covid_7_day_avg", "inpatient_beds_7_day_avg"
CASES = _role(
    "cases",
    f"cases {HHS_CASES} case_count number_of_cases total_cases cases_total patients inpatients",
    "patient_count number_of_patients census admissions new_admissions",
    "cas fälle casos casi gevallen przypadki patienten pacientes pazienti 患者数",
    _joined("totalconf", "c19 flu rsv", "newadm hosppats"),
    _joined("total", "covid-19 influenza rsv", "admissions"),
    _joined("total_patients_hospitalized_with", "covid-19 influenza rsv"),
    flag="--cases-column",
)
BEDS = _role(
    "beds",
    f"beds {HHS_BEDS} bed_count number_of_beds total_beds beds_total staffed_beds beds_staffed",
    "inpatient_beds capacity bed_capacity numinptbeds number_of_inpatient_beds",
    "lits betten camas leitos letti posti_letto bedden łóżka 病床数",
    flag="--beds-column",
)
GAIN = _role("gain", "gain", flag="--gain-column")
MEASURE = _role("measure", "measure metric indicator variable measure_name metric_name series")
VALUE = _role("value", "value metric_value count n number figure")
STUDY = _role("study", "study study_id disease pathogen virus")
REGION = _role(
    "region",
    _joined("region health_region district county area health_board", "_ name"),
    "province département kreis landkreis bundesland city town ville stadt ort state",
    flag="--region-column",
)
CONTACT = _role(
    "contact",
    "contact_email email email_address mail courriel contact kontakt contact_name contact_person",
    "phone telephone contact_phone",
    flag="--contact-column",
)

_DISEASES = {"flu": r"(?<!con)flu|grippe", "covid": "covid|c19|sarscov", "rsv": "rsv"}
_TOTAL = re.compile(
    r"((grand|sub)[ -]?)?(totals?|totale|totaal|summe|gesamt|insgesamt|razem|celkem)\b.*"
    r"|.*\b(sub-?)?totals?\)?|sum|overall|average|mean|statewide|合計|計"
    r"|all( (hospital|site|facilitie|trust|provider|region)s)?"
)
_FACILITY = re.compile(r"\b(hospital|clinic|health|care|cent(er|re)|medical|infirmary|hospice)\b")
_NOTE = re.compile(r"[*†‡¹²³#©]|\(?\d\) |\[\w\] |(foot)?notes?\b|(data )?sources?\b|n\.?b\.|quelle")


def is_known(title: str) -> bool:
    roles = (SITE, WEEK, YEAR, CASES, BEDS, GAIN, MEASURE, VALUE, REGION, CONTACT)
    return any(role.knows(title) for role in roles)


def week_edge(title: str) -> Literal["first", "last"] | None:
    """Which day of its week a column's dates are, if its name says."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", title).lower()
    if squash(title) in _LAST.names or re.search(
        r"\b(week|wk|period).* end(ing|ed)?\b|\bw/e\b", words
    ):
        return "last"
    return "first" if squash(title) in _FIRST.names else None


def week_calendar(title: str) -> Weeks | None:
    return "mmwr" if _MMWR.knows(title) else "iso" if _ISO.knows(title) else None


def disease_in(text: str) -> str | None:
    found = [name for name, pattern in _DISEASES.items() if re.search(pattern, squash(text))]
    return found[0] if len(found) == 1 else None


def is_total(name: str) -> bool:
    """Whether a row's label is that of a total. "Total Care Hospital" is not."""
    text = name.casefold().strip(" :*")
    return bool(_TOTAL.fullmatch(text)) and (text.endswith("total") or not _FACILITY.search(text))


def is_note(text: str) -> bool:
    return bool(_NOTE.match(text.casefold()))


def sounds_like_hospital(name: str) -> bool:
    return bool(_FACILITY.search(name.casefold()))


def is_no_hospital(name: str) -> bool:
    fillers = ("unknown", "tbd", "tbc", "notapplicable", "blank")
    return is_total(name) or is_missing(name) or name == "?" or squash(name) in fillers
