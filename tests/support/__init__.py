"""What tests and benchmarks share: made-up logs, and rigs on the bench."""
