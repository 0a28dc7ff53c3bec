title: Our variant of Huang and Hsieh
extends: huang-1990
tests:
  steady-state:
    criteria:
      wind: {max: 3 m/s, source: our procedure 4.2}
      diffuse-fraction: null
      calm:
        measure: max(wind)
        max: 1 m/s
      gusty:
        measure: sd(wind) / mean(wind)
        min: 30 %
    conclusions:
      even-wind: {not: gusty}
      wind-is-fit: {any: [calm, even-wind]}
