"""What to do, and with what: plans, rigs, setups and their schemas."""
