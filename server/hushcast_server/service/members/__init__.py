"""Who belongs to a study, and what their tokens may do."""
