# A customer's whole thermal job. Capacity, peak power and stagnation temperature follow from these tests.
format: 1
rules: iso-9806-2025
hours: {from: "07:00", to: "17:00"}  # solar time
tests:
  time-constant: {flow: 0.02 kg/(s m2)}
  angle-modifier: {flow: 0.02 kg/(s m2)}
  steady-state: {flow: 0.02 kg/(s m2)}
  pressure-drop: {flow: 0.02 kg/(s m2)}  # the middle of its flows
rig: simulated-tracking
setup: flat-plate
