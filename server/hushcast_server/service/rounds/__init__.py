"""Rounds: their reports, their deadlines and their closing."""
