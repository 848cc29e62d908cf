"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

HomeOption = Annotated[
    Path | None,
    typer.Option(
        "--home",
        envvar="HUSHCAST_CLIENT_HOME",
        metavar="FOLDER",
        help="Where the settings and the ledger are kept, if not in your user's data folder.",
    ),
]
StudyOption = Annotated[
    str | None, typer.Option("--study", metavar="ID", help="Which study, if you joined several.")
]
YesOption = Annotated[bool, typer.Option("--yes", "-y", help="Ask nothing, even at a keyboard.")]
