# Huang and Du's test of solar water heaters: a collecting day, then a cooling night, on every system at once.
# The day is set by solar noon and by nightfall, so the plan has no hours.
format: 1
rules: cns-b7277
tests:
  collecting:
  cooling:
rig: simulated-thermosyphon
setup: six-heaters
