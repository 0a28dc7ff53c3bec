# The standard's own text was not at hand. `confirmed` says how far each limit is:
# primary (read in its source), secondary (read in another work), recalled, or own (this project's choice).
format: 1
title: ANSI/ASHRAE 93-1986
tests:
  steady-state:
    windows:
      kind: sliding
      data: max(5 min, tau)
      lead-in: max(15 min, 3 * tau)
      source: ASHRAE 93-1986, as in Huang and Hsieh 1990, sections I and V
      confirmed: secondary
    definitions:
      inlet-level: (inlet - ambient) / (max_temperature - ambient)
      level-tolerance:
        value: 10 %
        says: how far a point may lie from its share of the way to the highest temperature
        source: this project
        confirmed: own
      mirror-tolerance:
        value: 15 min
        says: how far two points may be from mirroring solar noon
        source: this project
        confirmed: own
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
      irradiance-floor:
        says: the sun is strong enough
        measure: mean(irradiance)
        min: 790 W/m2
        source: ASHRAE 93-1986
        confirmed: recalled
      diffuse-fraction:
        says: the sky is clear
        measure: mean(diffuse) / mean(irradiance)
        max: 20 %
        source: ASHRAE 93-1986
        confirmed: recalled
      incidence:
        says: the angle modifier is within 2 % of 1, or, if it is unknown, the sun is near the normal
        measure: max(incidence)
        max: otherwise(flat_angle(2 %), 30 deg)
        unit: deg
        source: ASHRAE 93-1986
        confirmed: recalled
      wind:
        says: the mean wind is in range
        measure: mean(wind)
        over: data + max(20 min, 4 * tau)
        min: 2.2 m/s
        max: 4.5 m/s
        source: ASHRAE 93-1986, as in Huang and Hsieh 1990, section VI
        confirmed: secondary
      irradiance-steady:
        says: irradiance stays near its mean
        measure: deviation(irradiance)
        over: data + max(10 min, 2 * tau)
        max: 32 W/m2
        source: ASHRAE 93-1986, as in Huang and Hsieh 1990, section I
        confirmed: secondary
      inlet-steady:
        says: the inlet stays within 2 % of its Celsius value or 1 K, whichever is greater
        measure: deviation(inlet)
        over: data + lead-in
        max: max(2 % * mean(inlet), 1 K)
        unit: K
        source: ASHRAE 93-1986, as in Huang and Hsieh 1990, section I
        confirmed: secondary
      flow-steady:
        says: the flow stays within 2 % or 0.000315 l/s, whichever is greater
        measure: deviation(flow) / mean(flow)
        over: data + lead-in
        max: max(2 %, 0.000315 l/s / mean(volume_flow))
        unit: "%"
        source: ASHRAE 93-1986, as in Huang and Hsieh 1990, section I
        confirmed: secondary
      ambient-steady:
        says: the air's temperature stays near its mean
        measure: deviation(ambient)
        over: data + lead-in
        max: 1.5 K
        source: ASHRAE 93-1986, as in Huang and Hsieh 1990, section I
        confirmed: secondary
    conclusions:
      good-sky:
        all: [irradiance-floor, diffuse-fraction, incidence]
      steady:
        all: [irradiance-steady, inlet-steady, flow-steady, ambient-steady]
    campaign:
      points-per-inlet:
        says: points with the inlet {level} of the way from ambient to the highest temperature
        each: {level: [0 %, 30 %, 60 %, 90 %]}
        where: abs(inlet-level - level) <= level-tolerance
        measure: count()
        min: 4
        source: ASHRAE 93-1986, as in Huang and Hsieh 1990, section VI
        confirmed: secondary
      noon-pairs:
        says: pairs of points that mirror solar noon, with the inlet {level} of the way
        each: {level: [0 %, 30 %, 60 %, 90 %]}
        where: abs(inlet-level - level) <= level-tolerance
        measure: pairs(solar_time, mirror-tolerance)
        min: 2
        source: ASHRAE 93-1986, as in Huang and Hsieh 1990, section VI
        confirmed: secondary
      ambient-range:
        says: the range of ambient temperature over all points
        measure: range(ambient)
        max: 30 K
        source: ASHRAE 93-1986, as in Huang and Hsieh 1990, section VI
        confirmed: secondary
    examples:
      clear-noon:
        given:
          {irradiance: 900 W/m2, diffuse: 100 W/m2, incidence: 10 deg, wind: 3 m/s, ambient: 20 C,
           inlet: 70 C, outlet: 76 C, flow: 0.04 kg/s}
        expect: {accepted: pass}
      calm:
        like: clear-noon
        given: {wind: 1 m/s}
        expect: {wind: fail, accepted: fail}
      hot-inlet-may-swing-more:
        like: clear-noon
        given: {inlet: [68.8 C, 71.2 C]}
        expect: {inlet-steady: pass}
