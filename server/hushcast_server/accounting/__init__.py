"""Privacy accounting: local guarantees, amplification by batching, and estimates of it."""
