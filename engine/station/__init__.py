"""The live loop: read, journal, check safety, judge, plan, control."""
