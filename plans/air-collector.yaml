# An air collector after Xu and others (2012): its time constant, then heater steps and shading.
format: 1
tests:
  time-constant:
    flow: 0.02 kg/(s m2)
  air-dynamic:
    flow: 0.02 kg/(s m2)
rules: xu-2012
hours: {from: "08:00", to: "16:00"}
rig: simulated-air
setup: air-tubes
