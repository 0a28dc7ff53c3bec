"""The state machine that carries out tests, and what a test declares to it."""
