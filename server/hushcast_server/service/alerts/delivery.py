"""Hand one message to Apprise, as text. It is slow to import, so only its users pay for that."""

import logging
import re
from typing import Any

_ADDRESS = re.compile(r"[A-Za-z0-9][A-Za-z0-9._+'-]{0,63}@[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)+")
_MAX_ADDRESSES = 5
_MAIL = ("mailto", "mailtos")
# Mail and plain webhooks act on nothing in a text. Chats read @all, <!here> and [links](…).
_LITERAL = (*_MAIL, "json", "jsons", "form", "forms", "xml", "xmls")
_INERT = str.maketrans(
    {"@": "@\N{WORD JOINER}", "]": "]\N{WORD JOINER}", "<": "\N{FULLWIDTH LESS-THAN SIGN}"}
)


def addresses_in(contact: str | None) -> list[str]:
    """The email addresses among a contact's words. Part of a URL is not one.

    >>> addresses_in("Night desk <icu@example.org>, 555 0100, json://a@example.org/hook")
    ['icu@example.org']
    """
    words = re.split(r"[\s,;<>()]+", contact or "")
    bare = (word.removeprefix("mailto:").rstrip(".") for word in words)
    return list(dict.fromkeys(filter(_ADDRESS.fullmatch, bare)))[:_MAX_ADDRESSES]


def is_usable(url: str) -> bool:
    # Apprise would log a URL that it cannot read, with its password.
    log = logging.getLogger("apprise")
    log.disabled = True
    try:
        return _service(url) is not None
    finally:
        log.disabled = False


def is_mail_server(url: str) -> bool:
    return _scheme(url) in _MAIL and is_usable(url)


def send(url: str, title: str, body: str, recipient: str | None = None) -> bool:
    """Whether the destination took the message. `recipient` replaces those of a mail URL."""
    from apprise import Apprise, NotifyFormat

    if _scheme(url) not in _LITERAL:
        title, body = title.translate(_INERT), body.translate(_INERT)
    service = _service(url)
    if service is None:
        return False
    if recipient:
        # Set after parsing, so that it cannot change the URL. Apprise's own reading of an address
        # would also send o'neil's mail to neil.
        service.targets = [(False, recipient)]
    return bool(Apprise(service).notify(body, title, body_format=NotifyFormat.TEXT))


def _scheme(url: str) -> str:
    return url.partition("://")[0].lower()


def _service(url: str) -> Any:
    from apprise import Apprise, AppriseAsset

    return Apprise.instantiate(url, AppriseAsset(app_id="Hushcast", async_mode=False))
