# The rig of Huang and Hsieh (1990), with a fan and chilled flush water, on a fixed mount.
# Every key of `simulation` and `control` has a default: see docs/simulator.md.
format: 1
name: Simulated rig, fixed mount
period: 4 s
idle_period: 60 s
simulation:
  kind: liquid
  mount: fixed
safety:
  frost: null  # nothing in the model freezes
