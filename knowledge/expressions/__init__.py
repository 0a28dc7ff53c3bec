"""The rule language: parses expressions, checks their units and evaluates them."""
