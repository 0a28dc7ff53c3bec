"""One method for each test."""
