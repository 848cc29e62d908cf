"""Work out and store what a study publishes. A close and `verify` both take this path."""
