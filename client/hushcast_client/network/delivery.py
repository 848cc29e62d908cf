"""Send reports that are already in the ledger, and record what became of them."""

from collections.abc import Iterable
from dataclasses import replace

from hushcast_client.errors import ServerError, UnavailableError
from hushcast_client.ledger.receipt import Receipt
from hushcast_client.ledger.storage import Ledger
from hushcast_client.network.connection import Connection
from hushcast_shared.wire import Acknowledgement

# Any other failure, such as a rotated token or a proxy's error page, may pass.
_FINAL = frozenset(
    {
        "invalid-request",
        "not-your-expert",
        "report-conflict",
        "retired",
        "round-closed",
        "round-off-calendar",
        "sigma-mismatch",
        "study-ended",
        "value-out-of-range",
    }
)


def deliver(connection: Connection, ledger: Ledger, receipts: Iterable[Receipt]) -> list[Receipt]:
    """Send each report's stored bytes. Only a server that is unavailable holds up the rest."""
    results = []
    failure: ServerError | None = None
    for receipt in receipts:
        if not isinstance(failure, UnavailableError):
            failure = _send(connection, receipt)
        result = _after(receipt, failure)
        if result != receipt:
            with ledger.transaction(write=True) as book:
                book.record_delivery(result)
        results.append(result)
    return results


def _send(connection: Connection, receipt: Receipt) -> ServerError | None:
    try:
        answer = connection.post("/reports", Acknowledgement, receipt.body)
    except ServerError as error:
        return error
    return None if answer.round == receipt.round else ServerError("Another round was acknowledged.")


def _after(receipt: Receipt, failure: ServerError | None) -> Receipt:
    if failure is None:
        return replace(receipt, state="sent", problem=None, detail=None)
    if failure.problem in _FINAL:
        return replace(receipt, state="refused", problem=failure.problem, detail=str(failure))
    if receipt.state == "queued":
        return replace(receipt, problem=failure.problem, detail=str(failure))
    return receipt
