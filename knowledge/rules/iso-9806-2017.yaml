# Limits that are not named here are those of EN 12975-2, which ISO 9806 took over.
format: 1
title: ISO 9806:2017
extends: en-12975-2
tests:
  steady-state:
    windows:
      data: otherwise(4 * tau, 15 min)
      source: ISO 9806:2017, steady-state test
      confirmed: recalled
    criteria:
      outlet-steady:
        says: the 30 s means of the outlet stay near their mean
        measure: deviation(means(outlet, 30 s))
        over: data + lead-in
        max: 0.4 K
        source: ISO 9806:2017, steady-state test
        confirmed: recalled
    conclusions:
      steady:
        all: [irradiance-steady, inlet-steady, outlet-steady, flow-steady, ambient-steady]
    examples:
      clear-noon:
        given:
          {irradiance: 750 W/m2, diffuse: 200 W/m2, incidence: 10 deg, wind: 3 m/s, ambient: 20 C,
           inlet: 40 C, outlet: 46 C, flow: 0.04 kg/s}
        expect: {accepted: pass}
      gale:
        like: clear-noon
        given: {wind: 4.2 m/s}
        expect: {wind: fail, accepted: fail}
  time-constant:
    examples:
      clean-step:
        given:
          {irradiance: 900 W/m2, ambient: 20 C, inlet: 20 C, outlet: 27 C, flow: 0.04 kg/s, shading: 0,
           trial_tau: 110 s, response: 7 K, completion: 99 %, misfit: 0.5 %}
        expect: {accepted: pass, enough-trials: pass}
      too-small-a-step:
        like: clean-step
        given: {response: 0.6 K}
        expect: {temperature-rise: fail, accepted: fail}
  angle-modifier:
    examples:
      turned-to-45:
        given:
          {irradiance: 680 W/m2, diffuse: 110 W/m2, incidence: 45 deg, wind: 3 m/s, ambient: 20 C,
           inlet: 21 C, outlet: 26 C, flow: 0.04 kg/s}
        expect: {accepted: pass}
      off-the-angle:
        like: turned-to-45
        given: {incidence: 42 deg}
        expect: {incidence: fail, accepted: fail}
  quasi-dynamic:
    definitions:
      t-ratio:
        value: 3
        says: an optional term stays if its T-ratio is at least this
        source: ISO 9806:2017, computation of the parameters
        confirmed: recalled
      t-ratio-must-exceed: 0
      two-term-modifier:
        value: 1
        says: a plate's modifier has a term for narrow angles and one for wide ones, if they fit better than b0
        source: this project; the equation of ISO 9806:2017 takes any modifier, and reports it as a table
        confirmed: own
      two-term-evidence:
        value: 6
        says: by how many variances of an independent period the two terms must cut the sum of squared errors
        source: this project
        confirmed: own
      frameless-evidence:
        value: 2
        says: the same, for the two terms without a frame's shade to replace those with it, as most plates have a frame
        source: this project
        confirmed: own
      two-term-reach:
        value: 30 deg
        says: how near the normal the sun must have shone; from further off, two terms extrapolate worse than one
        source: this project
        confirmed: own
      optional-a2: 1
      optional-a7: 1
      optional-a8: concentrating  # at the temperatures of other collectors it cannot be told from a2
    criteria:
      flow-steady:
        max: 2 %
        source: ISO 9806:2017, quasi-dynamic test
        confirmed: recalled
      irradiance-floor:
        source: EN 12975-2's limit; nothing that was read shows that ISO 9806:2017 kept it
        confirmed: recalled
      wind:
        source: EN 12975-2's limit; nothing that was read shows that ISO 9806:2017 kept it
        confirmed: recalled
    campaign:
      cloudy-near-ambient:
        says: day type 2, measure under passing clouds, at any temperature
        where: partly_cloudy
        source: this project; the skies are of ISO 9806:2017, as in Jonas and others 2018 and 2019
        confirmed: own
      clear-intermediate:
        source: this project; the skies are of ISO 9806:2017, as in Jonas and others 2018 and 2019
      clear-hottest:
        source: this project; the skies are of ISO 9806:2017, as in Jonas and others 2018 and 2019
      cloudy-intermediate: null
      cloudy-hottest: null
      particulars-unstated: null
      tilt:
        source: EN 12975-2's limit; nothing that was read shows that ISO 9806:2017 kept it
        confirmed: recalled
      azimuth:
        source: EN 12975-2's limit; nothing that was read shows that ISO 9806:2017 kept it
        confirmed: recalled
    examples:
      clear-and-cold:
        given:
          {irradiance: 800 W/m2, diffuse: 120 W/m2, incidence: 40 deg, wind: 3 m/s, ambient: 20 C,
           inlet: 17 C, outlet: 24 C, flow: 0.04 kg/s}
        expect: {accepted: pass, day-type-1: pass}
      calm:
        like: clear-and-cold
        given: {wind: 0.5 m/s}
        expect: {wind: fail, accepted: fail}
