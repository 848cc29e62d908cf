"""Replay a history through the engine, to see what a privacy level would have cost."""

from hushcast_server.backtest.files import read_history
from hushcast_server.backtest.history import History

__all__ = ["History", "read_history"]
