"""This computer: its clock, signals, notifications and the operator's answers."""
