"""Requests that arrive while the database is busy with their like share its next turn.

Nothing is cached: the work that answers a request always begins after that request arrived. So a
revocation holds at once, and nobody is acknowledged before the commit that holds their report.
"""

import asyncio
import contextvars
from collections.abc import Callable, Hashable, Sequence
from typing import Generic, TypeVar

from starlette.concurrency import run_in_threadpool

_MAX_BATCH = 256

Key = TypeVar("Key", bound=Hashable)
Item = TypeVar("Item")
Result = TypeVar("Result")


class Batches(Generic[Key, Item, Result]):
    """`work(key, items)` runs on a thread, and gives each item its result or its error."""

    def __init__(self, work: Callable[[Key, list[Item]], Sequence[Result | Exception]]) -> None:
        self._work = work
        self._waiting: dict[Key, list[tuple[Item, asyncio.Future[Result]]]] = {}
        self._workers: dict[Key, asyncio.Task[None]] = {}

    async def submit(self, key: Key, item: Item) -> Result:
        answer: asyncio.Future[Result] = asyncio.get_running_loop().create_future()
        self._waiting.setdefault(key, []).append((item, answer))
        if key not in self._workers:
            # An empty context, since the worker serves more than this request.
            worker = asyncio.create_task(self._serve(key), context=contextvars.Context())
            self._workers[key] = worker
        return await answer

    async def _serve(self, key: Key) -> None:
        waiting = self._waiting[key]
        while waiting:
            batch, waiting[:] = waiting[:_MAX_BATCH], waiting[_MAX_BATCH:]
            try:
                outcomes = await run_in_threadpool(self._work, key, [item for item, _ in batch])
            except Exception as error:
                outcomes = [error] * len(batch)
            for (_, answer), outcome in zip(batch, outcomes, strict=True):
                if answer.cancelled():
                    continue
                if isinstance(outcome, Exception):
                    answer.set_exception(outcome)
                else:
                    answer.set_result(outcome)
        del self._waiting[key], self._workers[key]
