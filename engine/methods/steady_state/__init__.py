"""The steady-state efficiency test."""
