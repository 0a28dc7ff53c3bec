"""Tries a real rig before its first run: check, exercise and zero."""
