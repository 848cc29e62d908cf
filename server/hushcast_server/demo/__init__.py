"""The whole product in one process: a real server, and a real client for each hospital."""
