"""The ways to choose an expert, each behind `interface.Algorithm`."""
