"""Every operation on a stored record."""
