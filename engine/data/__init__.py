"""The engine's values: samples, derived channels, windows, verdicts and points."""
