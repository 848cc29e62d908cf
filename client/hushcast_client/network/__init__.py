"""All that is said to the server, which is not trusted. Only noisy reports come this way."""
