"""The all-weather test: one dynamic model, fitted to every sound sample."""
