"""The simulated rig and its weather."""
