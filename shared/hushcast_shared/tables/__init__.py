"""Read CSV, TSV and Excel files as people save them.

No error raised here holds a cell's contents: it names the row, the column and the cause.
"""

from hushcast_shared.tables.cells import SUPPRESSED, id_key
from hushcast_shared.tables.header import open_table
from hushcast_shared.tables.options import (
    DateOrderOption,
    DecimalOption,
    EncodingOption,
    FileFormat,
    SheetOption,
)
from hushcast_shared.tables.table import Row, Table

__all__ = [
    "SUPPRESSED",
    "DateOrderOption",
    "DecimalOption",
    "EncodingOption",
    "FileFormat",
    "Row",
    "SheetOption",
    "Table",
    "id_key",
    "open_table",
]
