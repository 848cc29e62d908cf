"""The dashboard's routes. Each admits the audience of the API route that does the same job."""
