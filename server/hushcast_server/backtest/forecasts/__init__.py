"""Replay the forecasts, and score them as forecast hubs do."""
