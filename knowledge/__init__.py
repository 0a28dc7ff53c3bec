"""What is known: rule files, their compiler, and physics."""
