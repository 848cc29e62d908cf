"""`hushcast study create`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from hushcast_server.admin_client import route, study_route
from hushcast_server.cli import invites
from hushcast_server.cli.admin import checked, connect, deadline, tell
from hushcast_server.cli.options import (
    DEFAULT_URL,
    DeadlineDays,
    DeadlineTime,
    InviteUrl,
    ServerUrl,
    StudyArgument,
)
from hushcast_shared.admin import NewStudy
from hushcast_shared.errors import HushcastError, InputError
from hushcast_shared.tables import EncodingOption, FileFormat, SheetOption
from hushcast_shared.terminal import AsJson
from hushcast_shared.terms import AlgorithmName, Calibration, Rule

_TERMS = "Privacy terms, which never change"
_ALGORITHM = "Algorithm"


def create(
    study: StudyArgument,
    start: Annotated[str, Option(help="The first round's first day, as YYYY-MM-DD.")],
    hospitals: Annotated[
        Path | None, Argument(help="A CSV or Excel list, with a column headed site or hospital.")
    ] = None,
    expert: Annotated[
        list[str] | None, Option(help="A name, in place of the list. Repeat it for each.")
    ] = None,
    enrol: Annotated[
        bool | None,
        Option(
            help="Enrol one reporter for each name.",
            show_default="yes, unless the calibration is vector or reporters share experts",
        ),
    ] = None,
    invites_file: Annotated[
        Path | None, Option("--invites", help="Where to write.", show_default="invites-STUDY.csv")
    ] = None,
    invite_url: InviteUrl = None,
    deadline_days: DeadlineDays = None,
    deadline_time: DeadlineTime = None,
    public: Annotated[bool, Option("--public", help="Let anyone read the predictions.")] = False,
    mu: Annotated[float, Option(help="Lower hides more.", rich_help_panel=_TERMS)] = 1.0,
    calibration: Annotated[Calibration, Option(rich_help_panel=_TERMS)] = "per-site",
    min_beds: Annotated[float | None, Option(help="For uniform.", rich_help_panel=_TERMS)] = None,
    sensitivity: Annotated[float | None, Option(help="For vector.", rich_help_panel=_TERMS)] = None,
    period_days: Annotated[int, Option(help="A round's length.", rich_help_panel=_TERMS)] = 7,
    timezone: Annotated[
        str, Option(help="Such as America/Chicago.", rich_help_panel=_TERMS)
    ] = "UTC",
    reporters_per_expert: Annotated[int, Option(rich_help_panel=_TERMS)] = 1,
    algorithm: Annotated[AlgorithmName, Option(rich_help_panel=_ALGORITHM)] = "adaptive",
    learner: Annotated[
        list[str] | None, Option(help="A learner or a set. Repeatable.", rich_help_panel=_ALGORITHM)
    ] = None,
    rule: Annotated[Rule, Option(help="For rw-adabatch.", rich_help_panel=_ALGORITHM)] = "pairwise",
    tolerance: Annotated[float, Option(help="For rw-adabatch.", rich_help_panel=_ALGORITHM)] = 0.01,
    worst_case_noise: Annotated[
        bool, Option("--worst-case-noise", help="Raise η to √2.", rich_help_panel=_ALGORITHM)
    ] = False,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    url: ServerUrl = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Make a study from a list of hospitals, enrol them, and write their invites."""
    if bool(hospitals) == bool(expert):
        raise InputError("Give either a file that lists the hospitals, or --expert for each.")
    form = FileFormat(encoding=encoding, sheet=sheet)
    names = invites.read_hospitals(hospitals, form) if hospitals else expert or []
    body = checked(
        NewStudy,
        id=study,
        experts=names,
        start=start,
        mu=mu,
        noise={"calibration": calibration, "min_beds": min_beds, "sensitivity": sensitivity},
        period_days=period_days,
        timezone=timezone,
        reporters_per_expert=reporters_per_expert,
        algorithm=algorithm,
        learners=learner,
        rule=rule,
        tolerance=tolerance,
        worst_case_noise=worst_case_noise,
        deadline=deadline(deadline_days, deadline_time),
        public=public,
    )
    if enrol is None:
        enrol = calibration != "vector" and reporters_per_expert == 1
    path, address = (
        invites_file or Path(f"invites-{study}.csv"),
        invites.invite_address(invite_url or url),
    )
    if enrol:
        invites.require_free(path)
    with connect(url) as server:
        record = server.call("POST", route("admin", "studies"), body)
        summary = f"Created {study} with {len(names):,} experts, from {record['start']}."
        if not enrol:
            advice = "Enrol its reporters with `hushcast reporter add`."
            tell({"study": record, "invites": None}, f"{summary} {advice}", as_json)
            return
        reporters = {"reporters": [{"id": name, "experts": [name]} for name in names]}
        try:
            made = server.call("POST", study_route(study, "reporters", "bulk"), reporters)
            invites.write_invites(
                path, [invites.invite(address, study, one) for one in made["items"]]
            )
        except (HushcastError, OSError) as error:
            raise HushcastError(
                f"{summary} But its invites were not written: {error} "
                "End and delete the study, then run this again."
            ) from None
    tell(
        {"study": record, "invites": str(path)},
        f"{summary}\nThe invites, for {address}, are in {path}. Each is a password: send every "
        f"hospital its own, privately.\nDashboard: {address}/dashboard/studies/{study}",
        as_json,
    )
