# An unglazed collector's steady-state test. The rig needs a fan and a long-wave sensor.
format: 1
rules: iso-9806-2017
hours: {from: "07:00", to: "17:00"}  # solar time
tests:
  steady-state:
    flow: 0.04 kg/(s m2)  # a pool absorber works at a high flow
rig: simulated-tracking
setup: unglazed
