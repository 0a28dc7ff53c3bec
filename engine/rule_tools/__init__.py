"""Tries a rule file out: its examples, its near misses, and sweeps of a limit."""
