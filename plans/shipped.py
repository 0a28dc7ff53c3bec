"""Where the shipped plans, rigs, instrument profiles and setups lie."""

from pathlib import Path

PLANS = Path(__file__).parent
RIGS = PLANS / "rigs"
PROFILES = PLANS / "profiles"
SETUPS = PLANS / "setups"
