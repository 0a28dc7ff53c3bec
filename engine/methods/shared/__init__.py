"""What several tests' methods have in common."""
