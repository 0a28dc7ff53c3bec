"""Pure functions over arrays: sun, sky, fluids, angle modifiers. No rule and no file."""
