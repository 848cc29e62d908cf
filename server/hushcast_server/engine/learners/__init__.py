"""Learners, which turn noisy reports into advice for RW-Meta and `adaptive`."""
