# The steady test that Xu and others (2012) compare their method with, on the rig of `air-collector`.
format: 1
tests:
  steady-state:
    flow: 0.02 kg/(s m2)
rules: ashrae-93-2003
hours: {from: "08:00", to: "16:00"}
rig: simulated-air
setup: air-tubes
