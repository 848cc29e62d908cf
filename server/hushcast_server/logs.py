"""One JSON object a line, on standard error."""

import json
import logging
import traceback
from datetime import UTC, datetime

from hushcast_server.service.context import request_id

_FIELDS = ("method", "route", "status", "seconds", "study", "round", "cause")


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "message": record.getMessage(),
            "request_id": request_id.get(),
            **{name: getattr(record, name, None) for name in _FIELDS},
        }
        if record.exc_info and record.exc_info[0]:
            # Not the exception's message, which may quote a report or a token.
            entry["error"] = record.exc_info[0].__name__
            frames = traceback.extract_tb(record.exc_info[2])
            entry["stack"] = [f"{frame.filename}:{frame.lineno} {frame.name}" for frame in frames]
        return json.dumps({key: x for key, x in entry.items() if x is not None}, default=str)


def configure(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter())
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    for name in ("hushcast_server", "uvicorn.error"):
        logging.getLogger(name).setLevel(level.upper())
