"""The watchlist's figures: a forecast, an interval and the chance of being highest."""

from dataclasses import dataclass

import numpy as np

from hushcast_server.engine.algorithm import Floats, Mask, State


@dataclass(frozen=True)
class Outlook:
    """The coming round's true gain. Each field has shape (runs, experts)."""

    forecast: Floats
    low: Floats
    high: Floats
    """With `low`, a 90% interval."""
    chance_highest: Floats


def look_ahead(state: State, forecast: Floats, active: Mask, rng: np.random.Generator) -> Outlook:
    spread = np.sqrt(state["variance"][1])
    wins = np.zeros_like(forecast)
    for _ in range(200):
        draw = np.where(active, forecast + spread * rng.standard_normal(forecast.shape), -np.inf)
        wins[np.arange(len(wins)), draw.argmax(axis=1)] += 1 / 200
    low, high = ((forecast + z * spread).clip(0, 1) * active for z in (-1.645, 1.645))
    return Outlook(forecast * active, low, high, wins)
