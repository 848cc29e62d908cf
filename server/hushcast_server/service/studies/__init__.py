"""Studies and their experts."""
