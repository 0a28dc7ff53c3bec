"""The append-only store that every output derives from."""
