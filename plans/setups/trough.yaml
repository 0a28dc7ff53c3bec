# A simulated parabolic trough for process heat, on a tracker. It needs the rig `simulated-pressurised`.
format: 1
site: {name: Almeria, latitude: 37.09, longitude: -2.36, elevation: 500 m, zone: Europe/Madrid}
specimen:
  name: Simulated trough
  kind: concentrating
  concentration_ratio: 25
  area: 6.0 m2
  tracking: two-axis
  max_temperature: 170 C
  application: process-heat
fluid: water
uncertainty: {inlet: 0.05 K, outlet: 0.05 K, ambient: 0.3 K, flow: 1 %, irradiance: 2 %}
