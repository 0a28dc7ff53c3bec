# The standard's own text was not at hand. `confirmed` says how far each limit is:
# primary (read in its source), secondary (read in another work), recalled, or own (this project's choice).
format: 1
title: EN 12975-2
tests:
  steady-state:
    windows:
      kind: sliding
      data: otherwise(4 * tau, 10 min)
      lead-in: otherwise(4 * tau, 15 min)
      source: EN 12975-2, outdoor steady-state test
      confirmed: recalled
    criteria:
      data-complete:
        says: no reading is missing
        measure: missing()
        max: 0 %
        source: this project
        confirmed: own
      unshaded:
        says: the collector is not shaded
        measure: max(shaded)
        over: data + lead-in
        max: 0
        source: this project
        confirmed: own
      flow-floor:
        says: the fluid flows
        measure: min(flow) / area
        min: 0.001 kg/(s m2)
        source: this project
        confirmed: own
      temperature-rise:
        says: the rise is large enough to measure
        measure: mean(temperature_rise)
        min: 1 K
        source: EN 12975-2, outdoor steady-state test
        confirmed: recalled
      irradiance-floor:
        says: the sun is strong enough
        measure: mean(irradiance)
        min: 700 W/m2
        source: EN 12975-2, outdoor steady-state test
        confirmed: recalled
      diffuse-fraction:
        says: the sky is clear
        measure: mean(diffuse) / mean(irradiance)
        max: 30 %
        source: EN 12975-2, outdoor steady-state test
        confirmed: recalled
      incidence:
        says: the angle modifier is within 2 % of 1, or, if it is unknown, the sun is near the normal
        measure: max(incidence)
        max: otherwise(flat_angle(2 %), 20 deg)
        unit: deg
        source: EN 12975-2, outdoor steady-state test
        confirmed: recalled
      wind:
        says: the mean wind is in range
        measure: mean(wind)
        min: 2 m/s
        max: 4 m/s
        source: EN 12975-2, outdoor steady-state test
        confirmed: recalled
      irradiance-steady:
        says: the 30 s means of irradiance stay near their mean
        measure: deviation(means(irradiance, 30 s))
        over: data + lead-in
        max: 50 W/m2
        source: EN 12975-2, outdoor steady-state test
        confirmed: recalled
      inlet-steady:
        says: the 30 s means of the inlet stay near their mean
        measure: deviation(means(inlet, 30 s))
        over: data + lead-in
        max: 0.1 K
        source: EN 12975-2, outdoor steady-state test
        confirmed: recalled
      flow-steady:
        says: the 30 s means of the flow stay near their mean
        measure: deviation(means(flow, 30 s)) / mean(flow)
        over: data + lead-in
        max: 1 %
        source: EN 12975-2, outdoor steady-state test
        confirmed: recalled
      ambient-steady:
        says: the 30 s means of the air's temperature stay near their mean
        measure: deviation(means(ambient, 30 s))
        over: data + lead-in
        max: 1.5 K
        source: EN 12975-2, outdoor steady-state test
        confirmed: recalled
    conclusions:
      good-sky:
        all: [irradiance-floor, diffuse-fraction, incidence]
      steady:
        all: [irradiance-steady, inlet-steady, flow-steady, ambient-steady]
    campaign:
      inlet-levels:
        says: inlet temperatures with 4 points each, 5 K apart or more
        measure: levels(inlet, 5 K, 4)
        min: 4
        source: EN 12975-2, outdoor steady-state test
        confirmed: recalled
    examples:
      clear-noon:
        given:
          {irradiance: 750 W/m2, diffuse: 200 W/m2, incidence: 10 deg, wind: 3 m/s, ambient: 20 C,
           inlet: 40 C, outlet: 46 C, flow: 0.04 kg/s}
        expect: {accepted: pass}
      noise-averages-out:
        like: clear-noon
        given: {inlet: [39.8 C, 40.2 C]}
        expect: {inlet-steady: pass}
      too-small-a-rise:
        like: clear-noon
        given: {outlet: 40.5 C}
        expect: {temperature-rise: fail, accepted: fail}
