# The setup of plant.csv, a made-up log of a field that gives 95 % of what its data sheet promises.
format: 1
site: {latitude: 48, longitude: 7.8}
specimen:
  name: Example field
  area: 400 m2
  tilt: 30 deg
  azimuth: 180 deg
  rated: {eta0_b: 0.75, kd: 0.92, a1: 2.6, a2: 0.01, a5: 7000, b0: 0.1}
fluid: water
log:
  time: {column: Time, zone: Europe/Berlin}
  channels:
    inlet: {column: T_in, unit: C}
    outlet: {column: T_out, unit: C}
    ambient: {column: T_amb, unit: C}
    flow: {column: Flow, unit: m3/h}
    irradiance: {column: G_tilted, unit: W/m2}
    wind: {column: Wind, unit: m/s}
