"""Read a list of hospitals, and write their invites."""

import io
from collections.abc import Iterable, Mapping
from pathlib import Path

from hushcast_shared.addresses import server_address
from hushcast_shared.errors import InputError
from hushcast_shared.invite import Invite
from hushcast_shared.private_file import write_private
from hushcast_shared.spreadsheet import write_csv
from hushcast_shared.tables import FileFormat, id_key, open_table
from hushcast_shared.terminal import warn

_COLUMNS = ("site", "hospital", "expert", "hospital_pk", "name", "id")


def read_hospitals(path: Path, form: FileFormat) -> list[str]:
    """The names in one column of a table, each once, however often and however it is spelled."""
    table = open_table(path, *((column,) for column in _COLUMNS), form=form)
    names: dict[str, str] = {}
    respelled: dict[str, str] = {}
    for row in table:
        name = row.text(table.layout[0])
        first = names.setdefault(key := id_key(name), name)
        if first != name:
            # The longer of two ids is the one that kept its leading zero.
            dropped, names[key] = sorted((name, first), key=len)
            respelled[dropped] = names[key]
    for note in table.notes:
        warn(note)
    if respelled:
        dropped, kept = next(iter(respelled.items()))
        warn(f"{len(respelled)} name(s) are spelled two ways and count once: {dropped} is {kept}.")
    return list(names.values())


def invite_address(url: str) -> str:
    """Plain HTTP passes here, since each hospital decides on that for itself."""
    return str(server_address(url, allow_http=True, switch="")).rstrip("/")


def invite(url: str, study: str, credential: Mapping[str, str]) -> dict[str, str]:
    """A credential with its invite added."""
    text = Invite(url=url, study=study, token=credential["token"]).encode()
    return {**credential, "invite": text}


def require_free(path: Path) -> None:
    """Tokens are shown once, so find out that they can be saved before they are made."""
    if path.exists():
        raise InputError(f"{path} exists, and may hold live tokens. Name another with --invites.")
    try:
        write_private(path, "", replace=False)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    path.unlink()


def write_invites(path: Path, invites: Iterable[Mapping[str, str]]) -> None:
    text = io.StringIO()
    write_csv(text, [("hospital", "invite"), *((one["id"], one["invite"]) for one in invites)])
    write_private(path, text.getvalue(), replace=False)
