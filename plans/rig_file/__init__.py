"""The schema of a rig file. The shipped rig files are in `plans/rigs/`."""
