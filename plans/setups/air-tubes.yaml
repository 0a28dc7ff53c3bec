# A simulated air collector of all-glass evacuated tubes, on a tracker.
format: 1
site: {name: Dezhou, latitude: 37.45, longitude: 116.3, elevation: 20 m, zone: Asia/Shanghai}
specimen:
  name: Simulated air collector
  kind: air
  area: 3.0 m2
  area_basis: aperture
  tracking: two-axis
  max_temperature: 60 C
fluid: dry-air  # `air` would hold the weather's vapour
uncertainty: {inlet: 0.1 K, outlet: 0.1 K, ambient: 0.3 K, flow: 2 %, irradiance: 2 %}
