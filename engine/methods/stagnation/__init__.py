"""The standard stagnation temperature, measured on a dry collector."""
