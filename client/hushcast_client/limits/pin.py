"""The terms that a hospital has agreed to, and who it is in the study."""

from typing import Self

from hushcast_client.errors import ServerError, TermsChangedError
from hushcast_shared.errors import InputError
from hushcast_shared.terms import Message, Terms
from hushcast_shared.wire import Identity, StudyView


class Pin(Message):
    """Pins are compared as parsed models, so a field added later takes its default in old ones."""

    terms: Terms
    reporter: Identity

    @classmethod
    def offered(cls, study: str, view: StudyView) -> Self:
        if view.id != study:
            raise ServerError(f"Asked for study {study!r}, the server described {view.id!r}.")
        if view.reporter is None:
            raise InputError("This token cannot report. Ask the coordinator for a reporter's.")
        return cls(
            terms=Terms(**{name: getattr(view, name) for name in Terms.model_fields}),
            reporter=Identity(id=view.reporter.id, experts=sorted(set(view.reporter.experts))),
        )

    def check(self, offered: Self) -> None:
        pinned, now = self.terms.model_dump(mode="json"), offered.terms.model_dump(mode="json")
        if changes := [f"{k} was {v}, is now {now[k]}" for k, v in pinned.items() if v != now[k]]:
            raise TermsChangedError(
                f"The terms of study {self.terms.id!r} differ from those pinned in your ledger: "
                f"{'; '.join(changes)}. Nothing was sent. Terms never change, so ask the "
                "coordinator why; new terms need a study with a new id."
            )
        if offered.reporter.id != self.reporter.id:
            raise TermsChangedError(
                f"This ledger belongs to reporter {self.reporter.id!r} of study {self.terms.id!r}, "
                f"but the token is that of {offered.reporter.id!r}. Nothing was sent. Each "
                "reporter in a study needs a ledger of its own."
            )
        if offered.reporter.experts != self.reporter.experts:
            raise TermsChangedError(
                f"The server lists other experts for reporter {self.reporter.id!r} than those "
                "pinned in your ledger. Nothing was sent. Ask the coordinator why."
            )
