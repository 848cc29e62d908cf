"""Algorithms and learners: no I/O, no clock, and randomness passed in."""

from hushcast_server.engine.algorithm import Reports, State
from hushcast_server.engine.config import Config
from hushcast_server.engine.engine import Engine
from hushcast_server.engine.learner import Learner
from hushcast_server.engine.outlook import Outlook
from hushcast_server.engine.scorecard import Estimate, Scorecard
from hushcast_server.engine.snapshot import StateError

__all__ = [
    "Config",
    "Engine",
    "Estimate",
    "Learner",
    "Outlook",
    "Reports",
    "Scorecard",
    "State",
    "StateError",
]
