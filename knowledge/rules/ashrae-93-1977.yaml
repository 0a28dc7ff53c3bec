format: 1
title: ASHRAE 93-77
extends: ashrae-93-1986
tests:
  steady-state:
    windows:
      data: max(5 min, tau)
      lead-in: 0 s
      source: ASHRAE 93-77, as in Huang and Hsieh 1990, section III
      confirmed: secondary
    definitions:
      inlet-level: null
      level-tolerance: null
      mirror-tolerance: null
    criteria:
      irradiance-floor:
        min: 630 W/m2
        source: ASHRAE 93-77, as in McCumber and Weston 1978
        confirmed: secondary
      diffuse-fraction: null
      incidence:
        says: the sun is near the normal
        max: 30 deg
        source: ASHRAE 93-77, as in McCumber and Weston 1978
        confirmed: secondary
      wind:
        over: data
        min: null
        max: 4.5 m/s
        source: ASHRAE 93-77, as in Huang and Hsieh 1990, section VI
        confirmed: secondary
      irradiance-steady:
        measure: deviation(irradiance) / mean(irradiance)
        over: data + lead-in
        max: 5 %
        source: this project
        confirmed: own
      inlet-steady:
        says: the inlet stays near its mean
        max: 1 K
        source: this project
        confirmed: own
      flow-steady:
        says: the flow stays near its mean
        max: 5 %
        source: this project
        confirmed: own
      ambient-steady:
        max: 1.5 K
        source: this project
        confirmed: own
    campaign:
      enough-points:
        says: accepted points
        measure: count()
        min: 16
        source: ASHRAE 93-77, as in McCumber and Weston 1978
        confirmed: secondary
      inlet-levels:
        says: different inlet temperatures, 5 K apart or more
        measure: levels(inlet, 5 K)
        min: 3
        source: this project, for the "several values" of McCumber and Weston 1978
        confirmed: own
      points-per-inlet: null
      noon-pairs: null
      ambient-range:
        source: ASHRAE 93-77, as in McCumber and Weston 1978
    examples:
      hazy-noon:
        given:
          {irradiance: 650 W/m2, diffuse: 300 W/m2, incidence: 10 deg, wind: 0.5 m/s, ambient: 20 C,
           inlet: 40 C, outlet: 44 C, flow: 0.04 kg/s}
        expect: {accepted: pass}
      low-sun:
        like: hazy-noon
        given: {incidence: 31 deg}
        expect: {incidence: fail, accepted: fail}
  time-constant:
    criteria:
      irradiance-steady:
        measure: deviation(irradiance) / mean(irradiance)
        max: 5 %
        source: this project
        confirmed: own
      flow-steady:
        max: 5 %
        source: this project
        confirmed: own
    examples:
      clean-step:
        given:
          {irradiance: 900 W/m2, ambient: 20 C, inlet: 20 C, outlet: 27 C, flow: 0.04 kg/s, shading: 1,
           trial_tau: 110 s, response: 7 K, completion: 99 %, misfit: 0.5 %}
        expect: {accepted: pass, enough-trials: pass}
      dull:
        like: clean-step
        given: {irradiance: 700 W/m2}
        expect: {irradiance-floor: fail, accepted: fail}
  angle-modifier:
    examples:
      turned-to-45:
        given:
          {irradiance: 680 W/m2, diffuse: 110 W/m2, incidence: 45 deg, wind: 3 m/s, ambient: 20 C,
           inlet: 21 C, outlet: 26 C, flow: 0.04 kg/s}
        expect: {accepted: pass}
      hazy:
        like: turned-to-45
        given: {diffuse: 400 W/m2}
        expect: {accepted: pass}
