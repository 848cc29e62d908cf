"""The SDK."""

import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from typing import Self, SupportsFloat

import httpx

from hushcast_client.errors import HushcastWarning
from hushcast_client.ledger.receipt import Receipt
from hushcast_client.ledger.storage import Ledger
from hushcast_client.limits.plan import Limits
from hushcast_client.network.connection import RETRIES, TIMEOUT_SECONDS, Connection, Verify
from hushcast_client.true_values import values
from hushcast_client.true_values.outcome import FIRST_STANDS
from hushcast_client.true_values.reporter import Reporter
from hushcast_shared.errors import HushcastError
from hushcast_shared.gdp import compose
from hushcast_shared.wire import Page, Pick, Prediction, Scorecard, StudyView

Numbers = Mapping[str, SupportsFloat]


class Client:
    """One reporter in one study. Threads and processes may share a client or a ledger.

    Args:
        ledger: The file that keeps each noisy report, its charge and the study's terms.
        max_mu: The most that one round's report may cost.
        budget: The most that all reports in the ledger may cost together, as √(Σ μ²).
        sensitivity: In a `vector` study, the largest L2 change in your gains that must stay
            hidden. The default, √k for k gains, hides any change.
        retries: Further attempts at a request that fails in a way that may pass.
        allow_http: Allow plain HTTP beyond loopback.
        timeout, verify, proxy, transport: As in httpx. `verify` also takes a CA file's path.
    """

    def __init__(
        self,
        url: str,
        *,
        study: str,
        token: str,
        ledger: str | os.PathLike[str],
        max_mu: float = 1.0,
        budget: float | None = None,
        sensitivity: float | None = None,
        timeout: float | httpx.Timeout = TIMEOUT_SECONDS,
        retries: int = RETRIES,
        allow_http: bool = False,
        verify: Verify = True,
        proxy: str | httpx.Proxy | None = None,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        limits = Limits(max_mu, budget, sensitivity)
        self._connection = Connection(
            url,
            study,
            token,
            timeout=timeout,
            retries=retries,
            allow_http=allow_http,
            verify=verify,
            proxy=proxy,
            transport=transport,
        )
        self._reporter = Reporter(self._connection, Ledger(ledger), limits)

    def report_census(
        self, day: date | str, cases: SupportsFloat | Numbers, beds: SupportsFloat | Numbers
    ) -> Receipt:
        """Report the round that holds `day`: two numbers, or two dicts by expert.

        A round gets one noise draw. A repeat resends the first report, and warns that it stands.
        """
        return self._report(values.census(day, cases, beds))

    def report_gains(self, day: date | str, gains: Numbers) -> Receipt:
        """Report gains in [0, 1] by expert to a `vector` study, as `report_census` does cases."""
        return self._report(values.gains(day, gains))

    def flush(self) -> list[Receipt]:
        """Try to send the queued reports, and return each with its new state."""
        return self._reporter.flush()

    def receipts(self) -> list[Receipt]:
        """This study's reports, oldest round first. Needs no server."""
        with self._reporter.ledger.transaction() as book:
            return book.receipts(self._connection.study)

    def spent(self) -> float:
        """The total μ that `budget` limits, over every study in the ledger. Needs no server."""
        with self._reporter.ledger.transaction() as book:
            return compose(book.charges())

    def study(self) -> StudyView:
        """The study as the server now describes it."""
        return self._connection.get("", StudyView)

    def prediction(self) -> Prediction:
        """The prediction for the open round, after an attempt to send anything queued."""
        flushed = []
        with suppress(HushcastError):
            flushed = self.flush()
        for receipt in flushed:
            if receipt.state != "sent":
                warnings.warn(str(receipt), HushcastWarning, stacklevel=2)
        return self._connection.get("/prediction", Prediction)

    def predictions(self) -> Iterator[Pick]:
        """Past predictions, fetched a page at a time."""
        query: dict[str, str] = {}
        while True:
            page = self._connection.get("/predictions", Page[Pick], query)
            yield from page.items
            if page.next is None or page.next == query.get("after") or not page.items:
                return
            query = {"after": page.next}

    def scorecard(self) -> Scorecard:
        return self._connection.get("/scorecard", Scorecard)

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def _report(self, checked: list[values.TrueValue]) -> Receipt:
        notes: list[str] = []
        try:
            (outcome,) = self._reporter.report(checked, tell=notes.append)
            # With no true value on record, a rerun cannot be told from a revision.
            if outcome.repeat:
                notes.append(f"{outcome.dates} was already reported. {FIRST_STANDS}")
            notes += outcome.notes
        finally:
            # Only now, so that a warning turned into an error cannot hold a report back.
            for note in notes:
                warnings.warn(note, HushcastWarning, stacklevel=3)
        return outcome.require_sent()
