"""A token bucket for each caller, in this process's memory."""

import math
from collections import OrderedDict
from collections.abc import Hashable

from hushcast_server.service.context import Context
from hushcast_server.service.refusals import RefusalError

_MAX_CALLERS = 50_000


class RateLimiter:
    """Use it from the event loop only. The longest idle caller is forgotten first."""

    def __init__(self, context: Context) -> None:
        self._now = context.now
        self._rate = context.settings.rate_per_second
        self._burst = context.settings.rate_burst
        self._buckets: OrderedDict[Hashable, tuple[float, float]] = OrderedDict()

    def forget(self, caller: Hashable) -> None:
        self._buckets.pop(caller, None)

    def charge(self, caller: Hashable) -> None:
        now = self._now().timestamp()
        level, then = self._buckets.pop(caller, (self._burst, now))
        level = min(self._burst, level + max(0, now - then) * self._rate)
        self._buckets[caller] = (level - 1 if level >= 1 else level, now)
        if len(self._buckets) > _MAX_CALLERS:
            self._buckets.popitem(last=False)
        if level < 1:
            raise RefusalError(
                "rate-limited",
                f"Keep to {self._rate:g} requests a second. Wait, then send it again.",
                retry_after=math.ceil((1 - level) / self._rate),
            )
