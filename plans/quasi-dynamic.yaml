# The quasi-dynamic test. The rules' day types set the temperatures; `inlets` would replace them.
format: 1
tests:
  quasi-dynamic:
    flow: 0.02 kg/(s m2)
rules: iso-9806-2017
precision: {eta0_b: 0.5 %}  # the least that the rules accept can leave a2 in doubt
hours: {from: "06:30", to: "17:30"}
rig: simulated-fixed
setup: flat-plate-45
