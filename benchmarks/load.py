"""Send a fixed list of requests to ports on loopback, with little cost to the sender."""

import asyncio
import json
import re
import time
from dataclasses import dataclass
from itertools import cycle, islice

AT_A_TIME = 64
_GIVE_UP_SECONDS = 1800


@dataclass(frozen=True)
class Answer:
    status: int
    at: float
    """Seconds from the start of the load."""
    wait: float


def request(method, path, token, body=None):
    content = json.dumps(body) if body else ""
    return (
        f"{method} {path} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {token}\r\n"
        f"Content-Type: application/json\r\nContent-Length: {len(content)}\r\n\r\n{content}"
    ).encode()


def exchange(servers, requests, at_a_time=AT_A_TIME, reconnect=False):
    """The answers, as they came. With `reconnect`, each request has a connection of its own."""
    ports = [int(server.url.rpartition(":")[2]) for server in servers]
    waiting, answers = iter(requests), []

    async def worker(port):
        writer = None
        for message in waiting:
            sent = time.perf_counter()
            if writer is None or writer.is_closing():
                reader, writer = await asyncio.open_connection("127.0.0.1", port, limit=2**22)
            writer.write(message)
            head = await reader.readuntil(b"\r\n\r\n")
            await reader.readexactly(int(re.search(rb"content-length: (\d+)", head)[1]))
            now = time.perf_counter()
            answers.append(Answer(int(head.split()[1]), now - started, now - sent))
            if reconnect:
                writer.close()
        if writer:
            writer.close()

    async def everyone():
        workers = map(worker, islice(cycle(ports), at_a_time))
        await asyncio.wait_for(asyncio.gather(*workers), _GIVE_UP_SECONDS)

    started = time.perf_counter()
    asyncio.run(everyone())
    return answers


def send(server, requests):
    """The seconds from the start at which the answers came. Any error stops the benchmark."""
    answers = exchange([server], requests)
    assert (statuses := {answer.status for answer in answers}) <= {200, 201}, statuses
    return [answer.at for answer in answers]
