"""Runs and judges performance tests of solar thermal collectors and water heaters."""
