"""The hospital's durable record of noisy reports and their charges."""
