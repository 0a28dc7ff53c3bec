"""The dynamic test of air collectors."""
