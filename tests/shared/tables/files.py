"""Small files held in memory."""

import io

import openpyxl

from hushcast_shared.tables import Upload


def text(lines, encoding="utf-8"):
    """A text file, with | for a line's end."""
    return Upload("t.csv", lines.replace("|", "\n").encode(encoding))


def book(rows, change=None):
    """A workbook, after `change` has had its sheet."""
    workbook = openpyxl.Workbook()
    for row in rows:
        workbook.active.append(row)
    if change:
        change(workbook.active)
    workbook.save(content := io.BytesIO())
    return Upload("t.xlsx", content.getvalue())
