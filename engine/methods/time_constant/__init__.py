"""The time-constant test."""
