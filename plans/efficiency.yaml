# The steady-state efficiency test. With no `inlets`, the standard's own spread of temperatures is used.
format: 1
rules: huang-1990
hours: {from: "06:00", to: "18:00"}  # solar time
tests:
  steady-state:
    flow: 0.02 kg/(s m2)
rig: simulated-tracking
setup: flat-plate
