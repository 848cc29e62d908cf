"""The commands that run a study through a server's admin routes."""
