"""Limiting a plain float, for the loops that run at every sample."""


def clamp(value: float, low: float, high: float) -> float:
    """`value`, limited to `low`..`high`. Faster than `max(low, min(value, high))`."""
    return low if value < low else high if value > high else value
