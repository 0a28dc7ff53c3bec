# The stand of Huang and Du (1991) with six systems that differ as those in their Tables 1 and 3.
# Only D can run backwards at night. Every key of a system has a default: see docs/thermosyphon.md.
format: 1
name: Simulated thermosyphon stand
period: 60 s
simulation:
  kind: thermosyphon
  systems:
    A:  # a poor collector on a choked loop
      {absorptance: 0.72, collector_loss: 6.1 W/(m2 K), tank_loss: 4.79 W/K, loop_resistance: 9000 Pa s/kg}
    B:
      {absorptance: 0.78, collector_loss: 4.5 W/(m2 K), tank_loss: 4.39 W/K}
    C:  # the best collector, with the leakiest tank
      {absorptance: 0.92, b0: 0.1, collector_loss: 5.6 W/(m2 K), tank_loss: 5.12 W/K, loop_resistance: 1500 Pa s/kg}
    D:  # a low tank, a high riser with thin lagging, and no check valve
      {absorptance: 0.75, collector_loss: 4.15 W/(m2 K), tank_loss: 3.94 W/K,
       tank_bottom: 1.05 m, port: 0.75, pipe_loss: 0.8 W/K, check_valve: false}
    E:
      {absorptance: 0.77, collector_loss: 4.2 W/(m2 K), tank_loss: 4.11 W/K, loop_resistance: 3000 Pa s/kg}
    F:  # the smallest
      {absorptance: 0.82, collector_loss: 4.9 W/(m2 K), tank_loss: 3.71 W/K, loop_resistance: 2500 Pa s/kg}
safety:
  frost: null  # nothing in the model freezes
