# The edition in force. Only a summary of its foreword was read: it drops a7, and counts the wind from calm.
# Every limit is taken over from the 2017 edition, and none is confirmed for this one. Its gross yield and its
# validation of the parameters are not implemented, since their steps were not found.
format: 1
title: ISO 9806:2025
extends: iso-9806-2017
inherited: recalled
tests:
  steady-state:
    definitions:
      wind-from-calm:
        value: 1
        says: the parameters are also given with the wind counted from calm, and without a7
        source: ISO 9806:2025, from a summary of its foreword
        confirmed: secondary
    examples:
      clear-noon:
        given:
          {irradiance: 750 W/m2, diffuse: 200 W/m2, incidence: 10 deg, wind: 3 m/s, ambient: 20 C,
           inlet: 40 C, outlet: 46 C, flow: 0.04 kg/s}
        expect: {accepted: pass}
      dull:
        like: clear-noon
        given: {irradiance: 690 W/m2}
        expect: {irradiance-floor: fail, accepted: fail}
  quasi-dynamic:
    definitions:
      wind-from-calm:
        value: 1
        says: the parameters are also given with the wind counted from calm, and without a7
        source: ISO 9806:2025, from a summary of its foreword
        confirmed: secondary
      optional-a7:
        value: 0
        says: a7 is not fitted
        source: ISO 9806:2025, from a summary of its foreword
        confirmed: secondary
