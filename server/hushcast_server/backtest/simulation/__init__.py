"""Play a history many times over, with simulated noise."""
