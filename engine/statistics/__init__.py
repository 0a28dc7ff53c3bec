"""Least squares and intervals, with no collector physics."""
