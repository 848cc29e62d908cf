"""Routes for the admin and a study's staff."""
