# A closed loop for concentrating collectors: water held at 16 bar, where it boils at 201 C, or a thermal oil.
format: 1
name: Simulated pressurised rig, tracking mount
period: 4 s
idle_period: 60 s
simulation:
  kind: liquid
  mount: tracking
  construction: {}  # from first principles; `draw: 4` builds it at random
  bath: {circulator: true, volume: 25 l, heater: 12 kW, chiller: 9 kW, loss: 3 W/K}
  pipe: {loss: 2 W/K}
control:
  inlet: {pipe_loss: 2 W/K, max_bath: 180 C}
safety:
  max_temperature: 190 C
  frost: null  # nothing in the model freezes
