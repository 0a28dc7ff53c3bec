# McCumber and Weston 1978, "Analysis of collector array performance from field derived measurements".
#
# The paper allows "5 percent" of variation and names no temperature scale. Its data are in US units, so
# here the inlet and the ambient vary by a share of their Fahrenheit reading: 4.1 K at 65 C, 1.9 K at 20 C.
format: 1
title: McCumber and Weston 1978
tests:
  field:
    windows:
      kind: sliding
      data: scan
      source: McCumber and Weston 1978, Filtering
      confirmed: primary
    definitions:
      scan:
        says: 320 s, to the nearest whole number of samples
        value: max(round(320 s / step), 1) * step
        source: McCumber and Weston 1978, Filtering
        confirmed: primary
      scans:
        says: the number of scans over which a variation is limited
        value: 1
        source: McCumber and Weston 1978, Example Results
        confirmed: primary
      steady-span:
        says: those scans, from the last reading before them
        value: scans * scan + step
        source: McCumber and Weston 1978, Filtering
        confirmed: primary
      longitudinal-b0: 0.12  # of tubes whose rating has only the transversal table
      # For method95: how large each effect may be that the line leaves out. All are this project's own.
      in-vacuum: evacuated_tube or beam_only
      range-a2: when(unglazed, 0.05, when(in-vacuum, 0.005, 0.015)) * 1 W/(m2 K2)
      range-a3: when(unglazed, 4, when(in-vacuum, 0.03, 0.2)) * 1 J/(m3 K)
      range-a4: when(unglazed, 0.8, when(in-vacuum, 0.04, 0.2))
      range-ambient: when(in-vacuum, 1 %, 0.5 %)  # of the loss, for each K that the air is off 20 C
      range-angle: when(modifier_known, 0.03, when(evacuated_tube, 0.6, 0.2))
      range-diffuse: when(modifier_known or beam_only, 0.05, 0.15)
      range-absorber-excess: when(air, 35 K, 15 K)  # above the inlet, in full sun
      range-capacity: when(evacuated_tube or unglazed, 15000, 7000) * 1 J/(m2 K)
    criteria:
      data-complete:
        says: no reading is missing
        measure: missing()
        max: 0 %
        source: this project
        confirmed: own
      unshaded:
        says: no row is shaded
        measure: max(shaded)
        over: steady-span
        max: 0
        source: this project
        confirmed: own
      flow-floor:
        says: the fluid flows
        measure: min(flow) / area
        min: 0.001 kg/(s m2)
        source: this project
        confirmed: own
      incidence:
        # The paper widens the angle for tubes and trackers, and gives no figure: 60 deg is this project's.
        says: the sun is near the normal
        measure: max(incidence)
        max: when(evacuated_tube or tracking or concentrating, 60 deg, 30 deg)
        unit: deg
        source: McCumber and Weston 1978, Filtering
        confirmed: primary
      irradiance-floor:
        says: the sun is strong enough, 200 Btu/(h ft2)
        measure: mean(irradiance)
        min: 630.9 W/m2
        source: McCumber and Weston 1978, Filtering
        confirmed: primary
      irradiance-steady:
        says: irradiance varies little
        measure: range(irradiance) / abs(mean(irradiance))
        over: steady-span
        max: 5 %
        source: McCumber and Weston 1978, Example Results
        confirmed: primary
      wind:
        says: the wind is light, 10 mph at most
        measure: mean(wind)
        max: 4.47 m/s
        source: McCumber and Weston 1978, Example Results
        confirmed: primary
      inlet-steady:
        says: the inlet varies little
        measure: range(inlet) / abs(mean(inlet) - 0 F)
        over: steady-span
        max: 5 %
        source: McCumber and Weston 1978, Example Results
        confirmed: primary
      rise-steady:
        says: the temperature gain varies little
        measure: range(temperature_rise) / abs(mean(temperature_rise))
        over: steady-span
        max: 5 %
        source: McCumber and Weston 1978, Example Results
        confirmed: primary
      ambient-steady:
        says: the air's temperature varies little
        measure: range(ambient) / abs(mean(ambient) - 0 F)
        over: steady-span
        max: 5 %
        source: McCumber and Weston 1978, Example Results
        confirmed: primary
      flow-steady:
        says: the flow varies little
        measure: range(flow) / abs(mean(flow))
        over: steady-span
        max: 5 %
        source: McCumber and Weston 1978, Example Results
        confirmed: primary
    campaign:
      enough-points:
        says: accepted scans
        measure: count()
        min: 16
        source: ASHRAE 93-77, as in McCumber and Weston 1978
        confirmed: secondary
      ambient-range:
        says: the range of ambient temperature over all points
        measure: range(ambient)
        max: 30.6 K  # 55 F
        source: ASHRAE 93-77, as in McCumber and Weston 1978
        confirmed: secondary
      modifier-known:
        says: state the rated angle modifier (of tubes, iam_transversal), or lower incidence.max; the widest angle without
        only: evacuated_tube or concentrating
        measure: when(modifier_known, 0 deg, max(incidence))
        max: 15 deg
        then:
          withholds: fr_ta fr_ul
          because: The setup lacks the collectors' angle modifier, which at these angles would pass for heat loss.
        source: this project
        confirmed: own
      slope-known:
        says: measure over a wider range of X; the slope's interval and method95 together
        only: evacuated_tube or concentrating
        measure: fr_ul_doubt
        max: 0.7 W/(m2 K)
        then:
          withholds: fr_ta fr_ul
          because: These collectors lose so little heat that the points' range of X cannot tell the slope.
        source: this project
        confirmed: own
      intercept-extrapolated:
        says: the distance from X = 0 to the nearest point
        measure: max(min(x), -max(x))
        min: 0.01 m2 K/W
        required: false
        source: this project
        confirmed: own
    examples:
      clear-noon:
        given:
          {irradiance: 900 W/m2, incidence: 10 deg, wind: 2 m/s, ambient: 20 C, inlet: 65 C,
           temperature_rise: 20 K, flow: 2 kg/s, area: 500 m2}
        expect: {accepted: pass}
      gap:
        like: clear-noon
        given: {wind: [2 m/s, null]}
        expect: {data-complete: fail}
      shaded:
        like: clear-noon
        given: {shaded: 1}
        expect: {unshaded: fail}
      pump-off:
        like: clear-noon
        given: {flow: 0.1 kg/s}
        expect: {flow-floor: fail}
      morning:
        like: clear-noon
        given: {incidence: 31 deg}
        expect: {incidence: fail}
      morning-for-tubes:
        like: morning
        given: {evacuated_tube: 1}
        expect: {accepted: pass}
      haze:
        like: clear-noon
        given: {irradiance: 630 W/m2}
        expect: {irradiance-floor: fail}
      cloud:
        like: clear-noon
        given: {irradiance: [900 W/m2, 850 W/m2]}
        expect: {irradiance-steady: fail}
      breeze:
        like: clear-noon
        given: {wind: 10.1 mph}
        expect: {wind: fail}
      inlet-within-five-percent:
        like: clear-noon
        given: {inlet: [147 F, 154 F]}
        expect: {inlet-steady: pass}
      inlet-beyond:
        like: clear-noon
        given: {inlet: [146 F, 154 F]}
        expect: {inlet-steady: fail}
      gain-swings:
        like: clear-noon
        given: {temperature_rise: [20 K, 22 K]}
        expect: {rise-steady: fail}
      air-swings:
        like: clear-noon
        given: {ambient: [20 C, 22 C]}
        expect: {ambient-steady: fail}
      flow-swings:
        like: clear-noon
        given: {flow: [2 kg/s, 2.2 kg/s]}
        expect: {flow-steady: fail}
