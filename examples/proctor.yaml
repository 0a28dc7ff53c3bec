title: Steadiness by Proctor (1984)
extends: ashrae-93-1977
tests:
  steady-state:
    windows:
      # The test period is three residence times, or two and 5 min if one is longer than 5 min.
      # Its middle part is the data, so the outlet must also hold for one residence time after it; here both
      # come before the data, which a live run can judge at once.
      data: min(residence, 5 min)
      lead-in: 2 * residence
      source: Proctor 1984, as in Huang and Hsieh 1990, section I
      confirmed: secondary
    definitions:
      test-flow: 0.02 l/(s m2)
      residence: fluid_volume / (test-flow * area)
    criteria:
      irradiance-steady: null
      inlet-steady: null
      ambient-steady: null
      warmed-up: null
      outlet-steady:
        says: the fluid's mean temperature holds through the test period
        measure: range(mean)
        over: data + lead-in
        max: 0.75 K
        source: Proctor 1984, as in Huang and Hsieh 1990, section I
        confirmed: secondary
    examples:
      still:
        given:
          {irradiance: 900 W/m2, incidence: 10 deg, wind: 2 m/s, ambient: 20 C, inlet: 40 C, outlet: 46 C,
           flow: 0.04 kg/s, fluid_volume: 2.4 l}
        expect: {outlet-steady: pass, accepted: pass}
      swinging:
        like: still
        given: {outlet: [45 C, 47 C]}
        expect: {outlet-steady: fail, accepted: fail}
