"""The simulated rig, served through the instruments' wire protocols."""
