# A concentrating collector's steady-state test, on a tracker and a pressurised loop.
format: 1
rules: iso-9806-2017
hours: {from: "07:00", to: "17:00"}  # solar time
tests:
  steady-state:
    flow: 0.02 kg/(s m2)
rig: simulated-pressurised
setup: trough
