# The setup of roof.csv, a made-up log of a collector whose true FR(τα) is 0.72 and FR·UL 4.2 W/(m2 K).
format: 1
site: {latitude: 48, longitude: 7.8}
specimen:
  name: Example flat plate
  kind: glazed
  area: 2 m2
  tilt: 35 deg
  azimuth: 180 deg
fluid: water
log:
  time: {column: Time, zone: Europe/Berlin}
  channels:
    inlet: {column: T_in, unit: C}
    outlet: {column: T_out, unit: C}
    ambient: {column: T_amb, unit: C}
    flow: {column: Flow, unit: kg/h}
    irradiance: {column: G_tilted, unit: W/m2}
    wind: {column: Wind, unit: m/s}
