"""The command's options, under the names of the page's fields."""

import re

from hushcast_client.app.desk import Answer
from hushcast_shared.tables import file_options

_NAMES = {
    name: name.replace("_", " ").capitalize()
    for name in ("budget", "study", "cases", "beds", *(one.name for one in file_options("report")))
} | {
    "max_mu": "Limit for one report",
    "ca_file": "Certificate file",
    "allow_http": "Allow plain HTTP",
    "week": "Week of the file",
    "weeks": "Week numbers",
    "daily": "Daily rows",
    "decimal": "Decimal mark",
    "site_column": "Hospital column",
}
# Advice for the command or the SDK, and what the page says in its place.
_REPHRASED = {
    r", or call set_limits| \([^()]* in the SDK\)": "",
    "join again with (?=--)": "open Studies and change ",
    r"join with (--[a-z-]+)": r"change \1 as you join, or under Studies",
    r"with verify= \(--ca-file when you join\)": "in --ca-file as you join, or under Studies",
    "Run: hushcast-client flush": "Choose “Send the queue” under Report.",
    "put it away with: hushcast-client leave": "leave it under Studies",
    r"pass allow_http=True \(--allow-http when you join\)": "tick --allow-http",
    "on the next call": "with your next report, or when you choose “Send the queue”",
    "repeated to add several up": "with “ + ” between several to add them up",
    r"(--[a-z-]+) (.{1,25}? or) \1 ": r"\1 \2 ",
    r"(?:Add|Use) (--[a-z-]+) (?!if )": r"Set \1 to ",
    r"\b(?:add|use) (--(?!confirm)[a-z-]+) ": r"set \1 to ",
    "add (?=--confirm)": "tick ",
    r"\[(Errno|WinError) -?\d+\] ": "",
}
_OPTION = re.compile(rf"(?<![\w-])(?:--(?:{'|'.join(_NAMES).replace('_', '-')})|max_mu)(?![\w-])")


def label(option: str) -> str:
    return _NAMES[option]


def for_page(message: str) -> str:
    """A message in which each option, such as --date-order, is a field: “Date order”."""
    for pattern, replacement in _REPHRASED.items():
        message = re.sub(pattern, replacement, message)
    return _OPTION.sub(lambda found: f"“{label(found[0].lstrip('-').replace('-', '_'))}”", message)


def file_fields() -> list[Answer]:
    return [vars(option) | {"label": label(option.name)} for option in file_options("report")]
