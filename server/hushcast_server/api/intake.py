"""Group commit: reports that arrive while a commit is under way share the next one.

Writers of a study take turns, so one commit for each report would cap a burst at the disk's sync
rate. Nobody is answered before the commit that holds their report.
"""

import asyncio
import contextvars

from starlette.concurrency import run_in_threadpool

from hushcast_server.service.context import Context
from hushcast_server.service.rounds.reports import Upload, accept
from hushcast_shared.wire import Acknowledgement

_MAX_GROUP = 256

_Waiting = list[tuple[Upload, asyncio.Future[Acknowledgement]]]


class Intake:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._waiting: dict[str, _Waiting] = {}
        self._writers: dict[str, asyncio.Task[None]] = {}

    async def submit(self, study_id: str, upload: Upload) -> Acknowledgement:
        answer: asyncio.Future[Acknowledgement] = asyncio.get_running_loop().create_future()
        self._waiting.setdefault(study_id, []).append((upload, answer))
        if study_id not in self._writers:
            # An empty context, since the writer serves more than this request.
            writer = asyncio.create_task(self._write(study_id), context=contextvars.Context())
            self._writers[study_id] = writer
        return await answer

    async def _write(self, study_id: str) -> None:
        waiting = self._waiting[study_id]
        while waiting:
            group, waiting[:] = waiting[:_MAX_GROUP], waiting[_MAX_GROUP:]
            uploads = [upload for upload, _ in group]
            outcomes: list[Acknowledgement | Exception]
            try:
                outcomes = [*await run_in_threadpool(accept, self._context, study_id, uploads)]
            except Exception as error:
                outcomes = [error] * len(group)
            for (_, answer), outcome in zip(group, outcomes, strict=True):
                if answer.cancelled():
                    continue
                if isinstance(outcome, Exception):
                    answer.set_exception(outcome)
                else:
                    answer.set_result(outcome)
        del self._waiting[study_id], self._writers[study_id]
