# Six simulated water heaters of the sizes in Huang and Du (1991). The paper prints water per collector area;
# the water follows from its Table 3 (time constant times UA), and the area from the two.
format: 1
site: {name: Taipei, latitude: 25.02, longitude: 121.54, elevation: 10 m, zone: Asia/Taipei}
specimens:
  A: {name: Simulated heater A, kind: thermosyphon, area: 3.71 m2, water_mass: 272 kg, tilt: 25 deg, azimuth: 180 deg}
  B: {name: Simulated heater B, kind: thermosyphon, area: 3.69 m2, water_mass: 290 kg, tilt: 25 deg, azimuth: 180 deg}
  C: {name: Simulated heater C, kind: thermosyphon, area: 3.82 m2, water_mass: 284 kg, tilt: 25 deg, azimuth: 180 deg}
  D: {name: Simulated heater D, kind: thermosyphon, area: 3.74 m2, water_mass: 306 kg, tilt: 25 deg, azimuth: 180 deg}
  E: {name: Simulated heater E, kind: thermosyphon, area: 3.76 m2, water_mass: 255 kg, tilt: 25 deg, azimuth: 180 deg}
  F: {name: Simulated heater F, kind: thermosyphon, area: 2.81 m2, water_mass: 202 kg, tilt: 25 deg, azimuth: 180 deg}
fluid: water
uncertainty: {tank: 0.3 K, ambient: 0.3 K, irradiance: 2.5 %}
