"""The Hushcast server and the `hushcast` command."""
