# The standard's own text was not at hand. `confirmed` says how far each limit is:
# primary (read in its source), secondary (read in another work), recalled, or own (this project's choice).
format: 1
title: ISO 24194:2022 power check
tests:
  power-check:
    windows:
      kind: clock
      data: 1 h
      missing: skip
      source: ISO 24194, as in SunPeek 0.7
      confirmed: secondary
    definitions:
      formula:
        says: 1 uses global irradiance, 2 beam and diffuse, 3 beam alone (from a concentration ratio of 20)
        value: when(beam_only, 3, when(beam_known, 2, 1))
        source: ISO 24194, as in SunPeek 0.7
        confirmed: secondary
      accuracy-level:
        says: the sensors' accuracy level, 1, 2 or 3 for the standard's I, II and III; 0 if none is claimed
        value: 0
      pipe-factor:
        says: the safety factor for the pipes' heat loss
        value: 0.99
        source: SunPeek 0.7's default; ISO 24194 leaves it to the parties
        confirmed: secondary
      uncertainty-factor:
        says: the safety factor for the measurement's uncertainty
        value: when(accuracy-level == 0, 0.93, when(accuracy-level == 1, 0.95, 0.90))
        source: ISO 24194 by level, as SunPeek 0.7's source notes; without a level, SunPeek's default
        confirmed: secondary
      other-factor:
        says: the safety factor for all else, such as uneven flow
        value: when(accuracy-level == 0 or formula == 1, 0.98, 0.99)
        source: ISO 24194 by formula, as SunPeek 0.7's source notes; without a level, SunPeek's default
        confirmed: secondary
      safety-factor: round(100 * pipe-factor * uncertainty-factor * other-factor) / 100
      # For method95: how large each effect may be that the formula leaves out. All are this project's own.
      range-a3: when(unglazed, 4, when(evacuated_tube or beam_only, 0.03, 0.2)) * 1 J/(m3 K)
      range-ambient: 0.5 %  # of the loss, for each K that the air is off 20 C
      range-angle: 0.03
      range-no-modifier: when(evacuated_tube, 0.6, 0.2)
      range-light: when(unglazed, 4 %, when(formula == 1, 2 %, 1 %))  # of the gain: diffuse and long-wave
      range-estimate: when(beam_only, 10 %, 2 %)  # of the gain
      range-capacity: 30 %
      least-step:
        says: the smallest step of the ratio that is reported
        value: 3.5 %
        source: this project
        confirmed: own
      usual-drift:
        says: what each month between the days compared adds to that, for soiling and the season
        value: 2 %
        source: this project
        confirmed: own
      step-certainty:
        says: the standard errors by which a step stands out of the scatter
        value: 5
        source: this project
        confirmed: own
      idle-power:
        says: the power below which the field stands still
        value: 10 W/m2
        source: this project
        confirmed: own
      worth-running:
        says: the power that the sun would have given, from which a standstill counts
        value: 200 W/m2
        source: this project
        confirmed: own
      long-stop:
        says: the time of such standstills that makes a day of sun without flow
        value: 2 h
        source: this project
        confirmed: own
      stagnation-temperature:
        says: the fluid's temperature from which such a standstill is stagnation
        value: when(concentrating, 250 C, 110 C)
        source: this project
        confirmed: own
    criteria:
      data-complete:
        says: few readings are missing
        measure: missing()
        max: 10 %
        source: SunPeek 0.7
        confirmed: secondary
      unshaded:
        says: no row is shaded
        measure: max(shaded)
        max: 0
        source: ISO 24194, as in SunPeek 0.7
        confirmed: secondary
      operating:
        says: the field delivers heat, and neither stands idle nor has a dead meter
        measure: mean(power) / area
        min: 10 W/m2
        source: this project
        confirmed: own
      irradiance-floor:
        says: the sun is strong enough (global irradiance for formula 1, else beam)
        measure: mean(formula_irradiance)
        min: when(formula == 1, 800 W/m2, 600 W/m2)
        unit: W/m2
        source: ISO 24194, as in SunPeek 0.7
        confirmed: secondary
      incidence:
        says: the sun does not graze the collectors
        measure: max(incidence)
        max: 80 deg
        source: SunPeek 0.7
        confirmed: secondary
      ambient-floor:
        says: it is too warm for snow and ice
        measure: mean(ambient)
        min: 5 C
        source: ISO 24194, as in SunPeek 0.7
        confirmed: secondary
      wind:
        says: the wind is moderate
        measure: mean(wind)
        max: 10 m/s
        source: ISO 24194, as in SunPeek 0.7
        confirmed: secondary
      mean-steady:
        says: the fluid's mean temperature changes slowly
        measure: abs(rate(mean))
        over: max(data, 2 * step)
        max: 5 K/h
        source: ISO 24194, as in SunPeek 0.7
        confirmed: secondary
    campaign: &campaign
      enough-hours:
        says: valid hours
        measure: count()
        min: 20
        source: ISO 24194, as in SunPeek 0.7
        confirmed: secondary
      power-met:
        says: the measured power over the estimate with its safety factor
        measure: ratio_safe
        min: 1
        required: false
        source: ISO 24194, as in SunPeek 0.7
        confirmed: secondary
      believable:
        says: a field gives neither a third of its data sheet's power, nor half as much again
        measure: ratio
        min: 0.35
        max: 1.5
        required: false
        source: this project
        confirmed: own
      any-hours:
        measure: count()
        min: 1
        required: false
        source: this project
        confirmed: own
      suspect-setup:
        says: >-
          The measured power is too far from the estimate to be the field's doing. Check the units of flow,
          power and temperatures, the area, and that the data sheet's values are in SI units.
        all: [any-hours, {not: believable}]
        then: {finding: wrong-unit}
        required: false
      passed:
        all: [enough-hours, power-met]
        required: false
      failed:
        says: The field gives less power than its data sheet promises, even with the safety factor.
        all: [enough-hours, {not: power-met}]
        then: {finding: power-shortfall}
        required: false
      declining:
        says: The ratio sinks
        measure: trend + trend_margin
        max: -0.1 %
        then:
          finding: ratio-trend
          fix: Look for dirt on the collectors. Within one year, the season may be the cause as well.
        required: false
        source: this project
        confirmed: own
      fell:
        says: The ratio stepped down
        measure: falls
        min: 1
        then:
          finding: ratio-fell
          fix: Look for a closed row, air in the loop, new shade or a changed sensor. A cleaned pyranometer does it too.
        required: false
        source: this project
        confirmed: own
      rose:
        says: The ratio stepped up
        measure: rises
        min: 1
        then:
          finding: ratio-rose
          fix: If nothing was cleaned or mended then, check the pyranometer for dirt and the heat meter for a change.
        required: false
        source: this project
        confirmed: own
      stagnated:
        says: The field stagnated
        measure: stagnation_days
        min: 1
        then:
          finding: stagnation
          fix: Find out why the heat was not taken, and check the fluid and the loop's pressure.
        required: false
        source: this project
        confirmed: own
      stood-still:
        says: The sun shone and no heat came
        measure: no_flow_days
        min: 1
        then:
          finding: sun-without-flow
          fix: Check the pump, its controller and the flow meter. A full store or snow looks the same.
        required: false
        source: this project
        confirmed: own
      unmatched-pair:
        says: The heat follows the flow, as if the two thermometers were not matched
        measure: abs(pair_offset) - pair_margin
        min: 0.75 K
        then:
          finding: sensor-offset
          fix: >-
            Compare the pair in one bath, or run the pump for three dark hours. If they agree,
            check the flow meter at low flow.
        required: false
        source: this project
        confirmed: own
      beyond-its-sheet:
        says: >-
          The field gives more than its data sheet promises, though pipes and dirt take their share.
          The sensors may flatter it.
        measure: ratio - ratio_ci95
        min: 1.005
        then:
          finding: above-rating
          fix: >-
            Compare the inlet's and the outlet's thermometers in one bath, or run the pump for three dark hours.
            Clean the pyranometer, and check the area, the fluid, and the tilt, azimuth and site.
        required: false
        source: this project
        confirmed: own
    examples:
      clear-hour:
        given:
          {step: 60 s, beam_known: 1, beam_only: 0, beam: 700 W/m2, diffuse: 100 W/m2,
           power: 1000 W, area: 2 m2, incidence: 20 deg, ambient: 20 C, wind: 2 m/s, mean: 80 C, shaded: 0}
        expect: {accepted: pass}
      global-needs-more:
        like: clear-hour
        given: {beam_known: 0}
        expect: {irradiance-floor: fail}
      shaded:
        like: clear-hour
        given: {shaded: [0, 0, 1]}
        expect: {unshaded: fail}
      idle:
        like: clear-hour
        given: {power: 0 W}
        expect: {operating: fail}
      grazing:
        like: clear-hour
        given: {incidence: 81 deg}
        expect: {incidence: fail}
      icy:
        like: clear-hour
        given: {ambient: 4 C}
        expect: {ambient-floor: fail}
      stormy:
        like: clear-hour
        given: {wind: 11 m/s}
        expect: {wind: fail}
      warming:
        like: clear-hour
        given: {mean: [74 C, 80 C]}
        expect: {accepted: fail}
      gaps:
        like: clear-hour
        given: {wind: [2 m/s, 2 m/s, null]}
        expect: {data-complete: fail, wind: pass}
  # An hour may begin at any minute. Of those that overlap the earliest counts, which gives the most hours.
  rolling-power-check:
    like: power-check
    windows:
      kind: sliding
      grid: 60 s
      source: SunPeek 0.7's extended check; ISO 24194 itself has clock hours
      confirmed: secondary
    campaign: *campaign
