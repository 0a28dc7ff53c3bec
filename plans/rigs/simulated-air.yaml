# The air rig of Xu and others (2012): an open duct with an electric heater, on a rack that follows the sun.
format: 1
name: Simulated air rig
period: 10 s
idle_period: 60 s
simulation:
  kind: air
  sensors:  # air is read less steadily and more slowly than water
    inlet: {noise: 0.1 K, lag: 8 s}
    outlet: {noise: 0.1 K, lag: 8 s}
    ambient: {noise: 0.1 K}
    flow: {scatter: 0.3 %}
control:
  inlet: {band: 12 K, integral_time: 20 s, heater_power: 3500 W, pipe_loss: 0 W/K}
  flow: {backlash: 0 %}
safety:
  max_temperature: 130 C
  frost: null
