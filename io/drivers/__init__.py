"""Serial instruments, and the rig that they make up."""
