"""What a study publishes as each round closes."""
