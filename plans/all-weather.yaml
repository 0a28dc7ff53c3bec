# The all-weather test, which is no standard. The planner steps the inlet; `inlets` would replace its levels.
format: 1
rules: all-weather
hours: {from: "07:00", to: "17:00"}  # solar time
tests:
  all-weather:
    flow: 0.02 kg/(s m2)
precision:  # of the power, with method95
  curve: 3 %  # from 0 to 50 K above ambient
  unglazed_curve: 6 %  # to 10 K
rig: simulated-fixed
setup: flat-plate-45
