"""Where the shipped plans, rigs and setups lie."""

from pathlib import Path

PLANS = Path(__file__).parent
RIGS = PLANS / "rigs"
SETUPS = PLANS / "setups"
