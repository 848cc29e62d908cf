"""What a study publishes as each round closes: `making` works it out, and the rest reads it."""
