"""Every operation on a rule file."""
