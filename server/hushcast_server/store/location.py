"""Read where the database is: a file, a URL, or one of libpq's connection strings.

No error repeats the text, which may hold a password.
"""

import os
import re
from contextlib import suppress
from pathlib import Path

from sqlalchemy import URL, exc, make_url

from hushcast_shared.errors import InputError

# libpq's keywords and their values.
Parameters = dict[str, str]

# A silent network must fail a request, not hang it.
_TIMEOUTS = {"connect_timeout": "5", "keepalives_idle": "15", "tcp_user_timeout": "30000"}
# Wider than libpq's own syntax, so that a mistyped string never becomes the name of a file.
_KEYWORDS = re.compile(
    r"""(^|[\s;'"])(host\w*|port|dbname|user|pass\w*|service|ssl\w*|options|server|pwd)\s*=""",
    re.IGNORECASE,
)
_MISTYPED_URL = re.compile(r"\s*postgres(ql)?:|[^/\\:]+:[^/\\].*@")
_POSTGRES_SCHEME = re.compile(r"^postgres(ql)?(\+\w+)?://")


def locate(text: str) -> Path | Parameters:
    """A SQLite file, or how to connect to PostgreSQL."""
    if _POSTGRES_SCHEME.match(text):
        return _with_defaults(_read_url(_POSTGRES_SCHEME.sub("postgresql://", text)))
    if _KEYWORDS.search(text):
        return _with_defaults(_read_by_libpq(text))
    if "://" in text:
        with suppress(exc.ArgumentError, ValueError):
            url = make_url(text)
            if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
                return Path(str(url.database))
    elif text not in ("", ":memory:") and not _MISTYPED_URL.match(text):
        return Path(text)
    raise _unreadable()


def _read_url(text: str) -> Parameters:
    """SQLAlchemy's reading forgives more in a password, but only libpq's knows lists of hosts."""
    _require_driver()
    with suppress(exc.ArgumentError, ValueError):
        url: URL = make_url(text).set(drivername="postgresql+psycopg")
        if not re.search("[,%]", url.host or ""):
            _, found = url.get_dialect()().create_connect_args(url)
            return {keyword: str(value) for keyword, value in found.items()}
    return _read_by_libpq(text)


def _read_by_libpq(text: str) -> Parameters:
    _require_driver()
    from psycopg import ProgrammingError
    from psycopg.conninfo import conninfo_to_dict

    try:
        found = {keyword: str(value) for keyword, value in conninfo_to_dict(text).items()}
    except (ProgrammingError, UnicodeError):
        raise _unreadable() from None
    if not re.fullmatch(r"[\d,]*", found.get("port", "")):
        raise _unreadable()
    return found


def _with_defaults(given: Parameters) -> Parameters:
    defaults = dict(_TIMEOUTS)
    if "," in given.get("host", given.get("hostaddr", os.environ.get("PGHOST", ""))):
        # Of several hosts, libpq would settle for the first that answers, even a standby.
        defaults["target_session_attrs"] = os.environ.get("PGTARGETSESSIONATTRS", "read-write")
    return defaults | given | {"client_encoding": "UTF8"}


def _require_driver() -> None:
    try:
        import psycopg  # noqa: F401
    except ImportError:
        raise InputError(
            "PostgreSQL needs the postgres extra, hushcast[postgres]. "
            'In a clone, run: pip install ".[postgres]"'
        ) from None


def _unreadable() -> InputError:
    return InputError(
        "The database must be sqlite:///FILE, postgresql://USER@HOST/NAME, or libpq's "
        '"host=HOST user=USER dbname=NAME".'
    )
