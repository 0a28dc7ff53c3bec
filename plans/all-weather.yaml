# The all-weather test, which is no standard. The planner steps the inlet; `inlets` would replace its levels.
format: 1
rules: all-weather
hours: {from: "07:00", to: "17:00"}  # solar time
tests:
  all-weather:
    flow: 0.02 kg/(s m2)
precision: {curve: 3 %}  # of the power from 0 to 50 K above ambient, with method95
rig: simulated-fixed
setup: flat-plate-45
