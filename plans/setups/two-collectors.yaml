# Two simulated collectors side by side, each on a loop and tracker of its own.
format: 1
site: {name: Taipei, latitude: 25.02, longitude: 121.54, elevation: 10 m, zone: Asia/Taipei}
specimens:
  A: {name: Simulated flat plate, kind: glazed, area: 2.0 m2, tracking: two-axis, max_temperature: 80 C}
  B: {name: Simulated evacuated tubes, kind: evacuated-tube, area: 1.8 m2, tracking: two-axis, max_temperature: 85 C}
fluid: water
uncertainty: {inlet: 0.05 K, outlet: 0.05 K, ambient: 0.3 K, flow: 1 %, irradiance: 2 %}
