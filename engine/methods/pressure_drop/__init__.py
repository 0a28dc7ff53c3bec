"""The pressure drop across a collector, by flow."""
