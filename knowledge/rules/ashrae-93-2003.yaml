format: 1
title: ANSI/ASHRAE 93-2003
extends: ashrae-93-1986
tests:
  steady-state:
    criteria:
      irradiance-floor:
        min: 790 W/m2
        source: ASHRAE 93-2003, as in Xu and others 2012, section 1
        confirmed: secondary
      diffuse-fraction:
        max: 20 %
        source: ASHRAE 93-2003, as in Xu and others 2012, section 1
        confirmed: secondary
    examples:
      clear-noon:
        given:
          {irradiance: 790 W/m2, diffuse: 100 W/m2, incidence: 10 deg, wind: 3 m/s, ambient: 20 C,
           inlet: 40 C, outlet: 46 C, flow: 0.04 kg/s}
        expect: {accepted: pass}
      hazy:
        like: clear-noon
        given: {diffuse: 200 W/m2}
        expect: {diffuse-fraction: fail, accepted: fail}
  time-constant:
    examples:
      clean-step:
        given:
          {irradiance: 900 W/m2, ambient: 20 C, inlet: 20 C, outlet: 27 C, flow: 0.04 kg/s, shading: 1,
           trial_tau: 110 s, response: 7 K, completion: 99 %, misfit: 0.5 %}
        expect: {accepted: pass, enough-trials: pass}
      stopped-at-a-quarter:
        like: clean-step
        given: {completion: 75 %}
        expect: {accepted: pass}
  angle-modifier:
    examples:
      turned-to-45:
        given:
          {irradiance: 680 W/m2, diffuse: 110 W/m2, incidence: 45 deg, wind: 3 m/s, ambient: 20 C,
           inlet: 21 C, outlet: 26 C, flow: 0.04 kg/s}
        expect: {accepted: pass}
      calm:
        like: turned-to-45
        given: {wind: 1 m/s}
        expect: {wind: fail, accepted: fail}
