"""The quasi-dynamic test."""
