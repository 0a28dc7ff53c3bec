# Huang and Hsieh, J. Solar Energy Engineering 112 (1990) 257-267. Their Table 2 lists these changes.
format: 1
title: ASHRAE 93-1986 as modified by Huang and Hsieh (1990)
extends: ashrae-93-1986
tests:
  steady-state:
    windows:
      data: 5 min
      lead-in: max(tau95, 5 min)
      source: Huang and Hsieh 1990, section III
      confirmed: primary
    definitions:
      level-tolerance:
        value: 7 %
        says: half the distance between two of the eight inlet temperatures
        source: this project
        confirmed: own
      mirror-tolerance: null
    criteria:
      sampling:
        says: samples are at most 10 s apart, which gives the 30 that a point needs
        measure: interval()
        max: 10 s
        source: Huang and Hsieh 1990, section IV
        confirmed: primary
      wind:
        over: data
        min: null
        max: 4.5 m/s
        source: Huang and Hsieh 1990, section VI
        confirmed: primary
      irradiance-steady:
        says: the standard deviation of irradiance is a small share of its mean
        measure: sd(irradiance) / mean(irradiance)
        over: data + lead-in
        max: 2.5 %
        source: Huang and Hsieh 1990, section IV
        confirmed: primary
      inlet-steady:
        says: the inlet stays near its mean
        max: 1 K
        source: Huang and Hsieh 1990, section IV
        confirmed: primary
      flow-steady:
        says: the standard deviation of the flow is a small share of its mean
        measure: sd(flow) / mean(flow)
        max: 1 %
        source: Huang and Hsieh 1990, section IV
        confirmed: primary
      ambient-steady:
        says: the standard deviation of inlet minus ambient is small
        measure: sd(inlet - ambient)
        max: 0.5 K
        source: Huang and Hsieh 1990, section IV
        confirmed: primary
    campaign:
      enough-points:
        says: accepted points
        measure: count()
        min: 8
        source: Huang and Hsieh 1990, section VI
        confirmed: primary
      points-per-inlet:
        each: {level: [0 %, 14.3 %, 28.6 %, 42.9 %, 57.1 %, 71.4 %, 85.7 %, 100 %]}
        min: 1
        source: Huang and Hsieh 1990, section VI
        confirmed: primary
      noon-pairs: null
      ambient-range: null
    examples:
      clear-noon:
        given:
          {irradiance: 900 W/m2, diffuse: 100 W/m2, incidence: 10 deg, wind: 0.5 m/s, ambient: 20 C,
           inlet: 40 C, outlet: 46 C, flow: 0.04 kg/s}
        expect: {accepted: pass}
      flicker:
        like: clear-noon
        given: {irradiance: [870 W/m2, 930 W/m2]}
        expect: {irradiance-steady: fail, accepted: fail}
      dead-anemometer:
        like: clear-noon
        given: {wind: null}
        expect: {wind: unknown, data-complete: fail, accepted: fail}
  time-constant:
    criteria:
      irradiance-steady:
        says: the standard deviation of irradiance is a small share of its mean
        measure: sd(irradiance) / mean(irradiance)
        max: 2.5 %
        source: Huang and Hsieh 1990, section IV
        confirmed: primary
      flow-steady:
        says: the standard deviation of the flow is a small share of its mean
        measure: sd(flow) / mean(flow)
        max: 1 %
        source: Huang and Hsieh 1990, section IV
        confirmed: primary
      inlet-steady:
        max: 1 K
        source: Huang and Hsieh 1990, section IV
        confirmed: primary
      ambient-steady:
        says: the standard deviation of inlet minus ambient is small
        measure: sd(inlet - ambient)
        max: 0.5 K
        source: Huang and Hsieh 1990, section IV
        confirmed: primary
      settled:
        says: the trial lasts until the settling time has been seen
        min: 95 %
        source: Huang and Hsieh 1990, section III
        confirmed: primary
    examples:
      clean-step:
        given:
          {irradiance: 900 W/m2, ambient: 20 C, inlet: 20 C, outlet: 27 C, flow: 0.04 kg/s, shading: 1,
           trial_tau: 110 s, response: 7 K, completion: 99 %, misfit: 0.5 %}
        expect: {accepted: pass, enough-trials: pass}
      stopped-before-tau95:
        like: clean-step
        given: {completion: 90 %}
        expect: {settled: fail, accepted: fail}
  angle-modifier:
    examples:
      turned-to-45:
        given:
          {irradiance: 680 W/m2, diffuse: 110 W/m2, incidence: 45 deg, wind: 3 m/s, ambient: 20 C,
           inlet: 21 C, outlet: 26 C, flow: 0.04 kg/s}
        expect: {accepted: pass}
      flicker:
        like: turned-to-45
        given: {irradiance: [650 W/m2, 710 W/m2]}
        expect: {irradiance-steady: fail, accepted: fail}
