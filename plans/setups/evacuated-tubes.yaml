# Simulated evacuated tubes on a tracker; their angle modifier has two axes.
format: 1
site: {name: Taipei, latitude: 25.02, longitude: 121.54, elevation: 10 m, zone: Asia/Taipei}
specimen:
  name: Simulated evacuated tubes
  kind: evacuated-tube
  area: 2.0 m2
  tracking: two-axis
  max_temperature: 85 C
  application: domestic-hot-water
fluid: water
uncertainty: {inlet: 0.05 K, outlet: 0.05 K, ambient: 0.3 K, flow: 1 %, irradiance: 2 %}
