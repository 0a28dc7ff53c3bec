title: Steadiness by Aranovitch (1977)
extends: ashrae-93-1977
tests:
  steady-state:
    criteria:
      irradiance-steady: null
      inlet-steady: null
      ambient-steady: null
      warmed-up: null
      outlet-steady:
        says: the outlet drifts slowly
        measure: abs(slope(outlet))
        max: 12 K/h
        source: Aranovitch 1977, as in Huang and Hsieh 1990, equation 13
        confirmed: secondary
    examples:
      still:
        given:
          {irradiance: 900 W/m2, incidence: 10 deg, wind: 2 m/s, ambient: 20 C, inlet: 40 C, outlet: 46 C,
           flow: 0.04 kg/s}
        expect: {outlet-steady: pass, accepted: pass}
