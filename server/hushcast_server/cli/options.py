"""Options that several commands share."""

from typing import Annotated

import typer

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON alone.")]
DatabaseUrl = Annotated[
    str | None,
    typer.Option(
        "--database",
        help="sqlite:///FILE or postgresql://USER@HOST/NAME. "
        "Defaults to HUSHCAST_DATABASE_URL, or else hushcast.db in this folder.",
        show_default=False,
    ),
]
