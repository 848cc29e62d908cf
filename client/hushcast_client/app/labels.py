"""The command's options, under the names of the page's fields."""

import re

from hushcast_client.app.desk import Answer
from hushcast_shared.tables import file_options

_OWN_NAMES = {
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
    r"join (again )?with (?=--)": "open Studies and change ",
    r"pass allow_http=True \(--allow-http when you join\)": "tick --allow-http",
    "on the next call": "with your next report, or when you choose “Send the queue”",
    "repeated to add several up": "with “ + ” between several to add them up",
}
_OPTION = re.compile(r"(?<![\w-])(?:--([a-z]+(?:-[a-z]+)*)|(max_mu))")


def label(option: str) -> str:
    name = option.replace("-", "_")
    return _OWN_NAMES.get(name, name.replace("_", " ").capitalize())


def for_page(message: str) -> str:
    """A message in which each option, such as --date-order, is a field: “Date order”."""
    for pattern, replacement in _REPHRASED.items():
        message = re.sub(pattern, replacement, message)
    return _OPTION.sub(lambda found: f"“{label(found[1] or found[2])}”", message)


def file_fields() -> list[Answer]:
    return [vars(option) | {"label": label(option.name)} for option in file_options("report")]
