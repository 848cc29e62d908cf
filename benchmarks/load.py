"""Send a fixed list of requests to a port on loopback, with little cost to the sender."""

import asyncio
import json
import re
import time

AT_A_TIME = 64


def request(method, path, token, body=None):
    content = json.dumps(body) if body else ""
    return (
        f"{method} {path} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {token}\r\n"
        f"Content-Type: application/json\r\nContent-Length: {len(content)}\r\n\r\n{content}"
    ).encode()


def send(server, requests):
    """The seconds from the start at which the answers came. Any error stops the benchmark."""
    port = int(server.url.rpartition(":")[2])
    waiting, answered = iter(requests), []

    async def worker():
        reader, writer = await asyncio.open_connection("127.0.0.1", port, limit=2**22)
        for message in waiting:
            writer.write(message)
            head = await reader.readuntil(b"\r\n\r\n")
            body = await reader.readexactly(int(re.search(rb"content-length: (\d+)", head)[1]))
            if not head.startswith(b"HTTP/1.1 20"):
                raise RuntimeError(head + body)
            answered.append(time.perf_counter() - started)
        writer.close()

    async def everyone():
        await asyncio.wait_for(asyncio.gather(*(worker() for _ in range(AT_A_TIME))), 300)

    started = time.perf_counter()
    asyncio.run(everyone())
    return answered
