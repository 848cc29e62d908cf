"""Which certificate authorities both commands trust."""

import os
import ssl
from functools import cache
from pathlib import Path

import certifi
import truststore

from hushcast_shared.errors import InputError


def trusted(ca_file: str | os.PathLike[str] | None = None) -> ssl.SSLContext:
    """Those in `ca_file`, else those that the environment names, else the system's."""
    if ca_file is not None:
        return _from_file(ca_file, "Mend the file, or name another.")
    return _default(os.environ.get("SSL_CERT_FILE"), os.environ.get("SSL_CERT_DIR"))


@cache
def _default(file: str | None, folders: str | None) -> ssl.SSLContext:
    """Loading the certificates costs more than a report, so clients share one context."""
    if file:
        return _from_file(file, "The variable SSL_CERT_FILE names it: mend that, or unset it.")
    if folders:
        if not any(Path(folder).is_dir() for folder in folders.split(os.pathsep)):
            raise InputError(
                f"There is no folder of certificates at {folders}. The variable SSL_CERT_DIR "
                "names it: mend that, or unset it."
            )
        return ssl.create_default_context(capath=folders)
    # Hospitals inspect TLS with an authority of their own, which only the system's store knows.
    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    # A bare container has no store at all.
    context.load_verify_locations(certifi.where())
    return context


def _from_file(path: str | os.PathLike[str], advice: str) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=path)
    except OSError as error:
        cause = "it holds none in PEM form" if isinstance(error, ssl.SSLError) else error.strerror
        raise InputError(f"Cannot read CA certificates from {path}: {cause}. {advice}") from None
