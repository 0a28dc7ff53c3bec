"""Every operation on a rig."""
