"""The dashboard: pages rendered on the server, which only read."""
