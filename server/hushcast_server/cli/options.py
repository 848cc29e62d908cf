"""Options that several commands share."""

from typing import Annotated

import typer

DatabaseUrl = Annotated[
    str | None,
    typer.Option(
        "--database",
        help="sqlite:///FILE or postgresql://USER@HOST/NAME. "
        "Defaults to HUSHCAST_DATABASE_URL, or else hushcast.db in this folder.",
        show_default=False,
    ),
]

DEFAULT_URL = "http://127.0.0.1:8000"
ServerUrl = Annotated[
    str, typer.Option("--url", envvar="HUSHCAST_URL", help="The server's address.")
]
StudyArgument = Annotated[str, typer.Argument(help="The study's id.", metavar="STUDY")]
InviteUrl = Annotated[
    str | None,
    typer.Option(
        envvar="HUSHCAST_INVITE_URL",
        help="The address at which hospitals reach the server, if not --url.",
    ),
]
DeadlineDays = Annotated[
    int | None, typer.Option(help="Close each round this many days after its last day.")
]
DeadlineTime = Annotated[
    str | None,
    typer.Option(help="At this time in the study's zone, as HH:MM.", show_default="23:59"),
]
