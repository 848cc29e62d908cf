"""The dashboard: pages and forms, rendered on the server."""
