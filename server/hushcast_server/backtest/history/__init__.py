"""The true figures of past rounds, and the files that they come in."""
