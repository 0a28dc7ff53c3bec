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
