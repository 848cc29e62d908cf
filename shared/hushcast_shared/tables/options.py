"""What a user can say about a file that doesn't say it itself."""

from dataclasses import dataclass
from typing import Annotated, Literal

import typer

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal[".", ","]


@dataclass(frozen=True)
class FileFormat:
    """Anything left as None is settled from the file."""

    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None


_PANEL = "When the file is ambiguous"

DateOrderOption = Annotated[
    DateOrder | None,
    typer.Option("--date-order", help="How to read a date like 01/02/24.", rich_help_panel=_PANEL),
]
DecimalOption = Annotated[
    DecimalMark | None,
    typer.Option("--decimal", help="The decimal mark: a point or a comma.", rich_help_panel=_PANEL),
]
EncodingOption = Annotated[
    str | None,
    typer.Option("--encoding", help="The text encoding, such as cp1250.", rich_help_panel=_PANEL),
]
SheetOption = Annotated[
    str | None,
    typer.Option("--sheet", help="The name of the workbook's sheet.", rich_help_panel=_PANEL),
]
