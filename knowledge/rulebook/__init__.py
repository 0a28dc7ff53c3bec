"""Turns a YAML rule file into experta rules. The only user of experta."""
