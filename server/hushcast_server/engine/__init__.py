"""Algorithms and learners: no I/O, no clock, and randomness passed in."""

from hushcast_server.engine.arrays import Reports, State
from hushcast_server.engine.config import Config
from hushcast_server.engine.engine import Engine
from hushcast_server.engine.forecasts.outlook import Outlook
from hushcast_server.engine.learners.protocol import Learner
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
