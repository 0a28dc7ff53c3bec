"""Reading loggers' files."""
