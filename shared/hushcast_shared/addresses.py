"""Which server addresses a token may be sent to."""

import ipaddress
from contextlib import suppress

import httpx

from hushcast_shared.errors import InputError


def server_address(url: str, *, allow_http: bool, switch: str) -> httpx.URL:
    """Check an address. `switch` tells the user how to allow plain HTTP beyond loopback."""
    address = httpx.URL()
    with suppress(httpx.InvalidURL, TypeError, ValueError):
        address = httpx.URL(url)
    extras = address.userinfo or address.query or address.fragment
    if address.scheme not in ("http", "https") or not address.host or extras:
        raise InputError("The server's address must look like https://hushcast.example.org.")
    if address.scheme == "http" and not allow_http and not is_loopback(address.host):
        raise InputError(
            f"Plain HTTP to {address.host} would expose your token. Use https://, or on a network "
            f"that you trust, {switch}."
        )
    return address


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
