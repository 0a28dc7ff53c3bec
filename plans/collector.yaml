# Huang and Hsieh's whole sequence. The time constant comes first: it sets the other tests' periods.
format: 1
rules: huang-1990
hours: {from: "07:00", to: "17:00"}  # solar time
tests:
  time-constant: {flow: 0.02 kg/(s m2)}
  angle-modifier: {flow: 0.02 kg/(s m2)}
  steady-state: {flow: 0.02 kg/(s m2)}
beside: [all-weather]
rig: simulated-tracking
setup: flat-plate
