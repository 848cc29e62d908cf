import asyncio
import threading

from hushcast_server.api.batches import Batches


def test_latecomers_share_the_next_run_and_never_one_that_has_begun():
    begun, finish, runs = threading.Event(), threading.Event(), []

    def work(_key, items):
        runs.append(items)
        begun.set()
        finish.wait()
        return [KeyError() if item == "bad" else len(runs) for item in items]

    async def arrive():
        batches = Batches(work)
        first = asyncio.create_task(batches.submit("key", "first"))
        await asyncio.to_thread(begun.wait)
        later = [asyncio.create_task(batches.submit("key", x)) for x in ("gone", "bad", "good")]
        await asyncio.sleep(0)
        later[0].cancel()
        finish.set()
        return await asyncio.gather(first, *later[1:], return_exceptions=True)

    first, bad, good = asyncio.run(arrive())
    assert (first, type(bad), good) == (1, KeyError, 2)
    assert runs == [["first"], ["gone", "bad", "good"]]
