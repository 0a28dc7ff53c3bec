# A simulated glazed flat plate facing south at 45 degrees, as the quasi-dynamic test mounts it.
format: 1
site: {name: Taipei, latitude: 25.02, longitude: 121.54, elevation: 10 m, zone: Asia/Taipei}
specimen:
  name: Simulated flat plate
  kind: glazed
  area: 2.0 m2
  tilt: 45 deg
  azimuth: 180 deg
  max_temperature: 80 C
  application: domestic-hot-water
fluid: water
uncertainty: {inlet: 0.05 K, outlet: 0.05 K, ambient: 0.3 K, flow: 1 %, irradiance: 2 %}
