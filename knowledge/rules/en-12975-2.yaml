# The standard's own text was not at hand. `confirmed` says how far each limit is:
# primary (read in its source), secondary (read in another work), recalled, or own (this project's choice).
format: 1
title: EN 12975-2
tests:
  steady-state:
    windows:
      kind: sliding
      data: otherwise(4 * tau, 10 min)
      lead-in: otherwise(4 * tau, 15 min)
      source: EN 12975-2, outdoor steady-state test
      confirmed: recalled
    definitions:
      # For method95: how large each effect may be that the points leave out. All are this project's own.
      in-vacuum: evacuated_tube or beam_only
      b0-range: 0.25
      across-range: when(evacuated_tube or (concentrating and not beam_only), 0.6, 0)
      frame-range: when(evacuated_tube or concentrating or unglazed, 0, 0.04)
      kd-range: when(evacuated_tube or concentrating, 0.3, 0.15)
      capacity-range: when(evacuated_tube or unglazed, 25000, 15000) * 1 J/(m2 K)
      casing-range: when(unglazed, 0, when(in-vacuum, 500, 1500)) * 1 J/(m2 K)
      longwave-range: 40 W/m2
      sky-gain: when(unglazed, 0.7, when(in-vacuum, 0.03, 0.12))  # heat for each W/m2 of long-wave irradiance
      emittance-range: 0.15
      wind-loss-range: when(unglazed, 4, when(in-vacuum, 0.03, 0.15)) * 1 J/(m3 K)
      # The loss's growth for each kelvin of the air: radiation's 1 %, times its usual share of the loss.
      usual-warmth: when(unglazed, 0.3 %, when(evacuated_tube, 0.6 %, when(beam_only, 0, 0.12 %)))
      warmth: usual-warmth
      warmth-range: when(beam_only, 0.6 %, 0.2 %) + abs(warmth - usual-warmth)
      peak-range: 0.5 %
      loss-range: 3 %
      bend-range: 1.5 %
      curved-range: 40 %  # of a concentrator's highest loss, that an a2 too faint to fit may hold
      circumsolar-range: 25 %  # of the diffuse light
      shape-range: 1.5 %
      slope-range: when(evacuated_tube, 2 %, 0)  # of the modifier, for each degree
      grazing-range: 0.03
      known-share: 25 %  # of a range, that remains once its effect is corrected
      kd-fitted-from: 10 %  # the range of the diffuse share from which a concentrator's kd is fitted
      emittance-ratio:
        value: 0.85
        says: an unglazed absorber's emittance over its absorptance
        source: EN 12975-2, unglazed collectors
        confirmed: recalled
      along-limit: otherwise(flat_along, 20 deg)
      across-limit: otherwise(flat_across, 10 deg)
      wind-tolerance:
        value: 0.5 m/s
        says: how far an unglazed collector's point may lie from its wind speed
        source: EN 12975-2, unglazed collectors
        confirmed: recalled
    criteria:
      data-complete:
        says: no reading is missing
        measure: missing()
        max: 0 %
        source: this project
        confirmed: own
      unshaded:
        says: the collector is not shaded
        measure: max(shaded)
        over: data + lead-in
        max: 0
        source: this project
        confirmed: own
      flow-floor:
        says: the fluid flows
        measure: min(flow) / area
        min: 0.001 kg/(s m2)
        source: this project
        confirmed: own
      temperature-rise:
        says: the rise is large enough to measure
        measure: mean(temperature_rise)
        min: 1 K
        source: EN 12975-2, outdoor steady-state test
        confirmed: recalled
      irradiance-floor:
        says: the sun is strong enough
        measure: mean(irradiance)
        min: when(unglazed, 650 W/m2, 700 W/m2)
        source: EN 12975-2, outdoor steady-state test
        confirmed: recalled
      net-irradiance:
        says: the sun is strong enough, after the loss to the sky
        only: unglazed
        measure: mean(irradiance + emittance-ratio * (longwave - 5.670374e-8 W/(m2 K4) * kelvin(ambient)^4))
        min: 650 W/m2
        source: EN 12975-2, unglazed collectors
        confirmed: recalled
      longwave-steady:
        says: the 30 s means of long-wave irradiance stay near their mean
        only: unglazed
        measure: deviation(means(longwave, 30 s))
        over: data + lead-in
        max: 20 W/m2
        source: EN 12975-2, unglazed collectors
        confirmed: recalled
      diffuse-fraction:
        says: the sky is clear
        only: not indoor
        measure: mean(diffuse) / mean(irradiance)
        max: 30 %
        source: EN 12975-2, outdoor steady-state test
        confirmed: recalled
      incidence:
        says: the angle modifier is within 2 % of 1, or, if it is unknown, the sun is near the normal
        only: not indoor
        measure: max(incidence)
        max: when(evacuated_tube, along-limit + across-limit, otherwise(flat_angle(2 %), 20 deg))
        unit: deg
        source: EN 12975-2, outdoor steady-state test
        confirmed: recalled
      along-tubes:
        says: the modifier along the tubes is within 2 % of 1, or, if it is unknown, the sun is near the normal
        only: evacuated_tube and not indoor
        measure: otherwise(max(abs(longitudinal)), max(incidence))
        max: along-limit
        unit: deg
        source: this project, for the standard's limit on the modifier
        confirmed: own
      across-tubes:
        says: the modifier across the tubes is within 2 % of 1, or, if it is unknown, the sun is near the normal
        only: evacuated_tube and not indoor
        measure: otherwise(max(abs(transversal)), max(incidence))
        max: across-limit
        unit: deg
        source: this project, for the standard's limit on the modifier
        confirmed: own
      wind:
        says: the mean wind is in range
        measure: mean(wind)
        min: when(unglazed, 0 m/s, 2 m/s)
        max: 4 m/s
        source: EN 12975-2, outdoor steady-state test
        confirmed: recalled
      irradiance-steady:
        says: the 30 s means of irradiance stay near their mean
        measure: deviation(means(irradiance, 30 s))
        over: data + lead-in
        max: 50 W/m2
        source: EN 12975-2, outdoor steady-state test
        confirmed: recalled
      inlet-steady:
        says: the 30 s means of the inlet stay near their mean
        measure: deviation(means(inlet, 30 s))
        over: data + lead-in
        max: 0.1 K
        source: EN 12975-2, outdoor steady-state test
        confirmed: recalled
      flow-steady:
        says: the 30 s means of the flow stay near their mean
        measure: deviation(means(flow, 30 s)) / mean(flow)
        over: data + lead-in
        max: 1 %
        source: EN 12975-2, outdoor steady-state test
        confirmed: recalled
      ambient-steady:
        says: the 30 s means of the air's temperature stay near their mean
        measure: deviation(means(ambient, 30 s))
        over: data + lead-in
        max: 1.5 K
        source: EN 12975-2, outdoor steady-state test
        confirmed: recalled
      wind-steady:
        says: the 30 s means of the wind, where it is logged, stay near their mean
        measure: otherwise(deviation(means(wind, 30 s)), 0 m/s)
        max: 1 m/s
        source: EN 12975-2, outdoor steady-state test
        confirmed: recalled
      warmed-up:
        says: the rise no longer climbs or sinks by more than light, flow and inlet explain, as in a warm-up
        measure: otherwise(abs(slope(temperature_rise)) * data, 0 K)
        max: >-
          0.06 K + otherwise(abs(slope(inlet)) * data, 0 K)
          + otherwise(abs(mean(temperature_rise)) * (0.4 % + abs(slope(flow)) * data / mean(flow)), 0 K)
          + otherwise((abs(slope(irradiance)) * data + 2 * sd(irradiance)) * area / mean(flow * heat_capacity), 0 K)
        unit: K
        source: this project
        confirmed: own
      light-even:
        says: the lamps' light is even over the collector, where that is stated or measured
        only: indoor
        measure: otherwise(mean(light_spread), 0 %)
        max: 15 %
        source: ISO 9806, test under a solar simulator
        confirmed: secondary
    conclusions:
      good-sky:
        all: [irradiance-floor, diffuse-fraction, incidence]
      steady:
        all: [irradiance-steady, inlet-steady, flow-steady, ambient-steady]
    campaign:
      inlet-levels:
        says: inlet temperatures with 4 points each, 5 K apart or more
        only: not unglazed and not indoor
        measure: levels(inlet, 5 K, 4)
        min: 4
        source: EN 12975-2, outdoor steady-state test
        confirmed: recalled
      indoor-levels:
        says: inlet temperatures with 2 points each, 5 K apart or more
        only: not unglazed and indoor
        measure: levels(inlet, 5 K, 2)
        min: 4
        source: EN 12975-2, test under a solar simulator
        confirmed: recalled
      wind-levels:
        says: inlet temperatures, 5 K apart or more, in a wind of {speed}
        only: unglazed
        each: {speed: [0.5 m/s, 1.5 m/s, 3 m/s]}
        where: abs(wind - speed) <= wind-tolerance
        measure: levels(inlet - ambient, 5 K)
        min: 3
        source: EN 12975-2, unglazed collectors
        confirmed: recalled
      wind-apart:
        says: curves from points that tell wind from temperature, as the same inlets at several speeds do
        only: unglazed
        measure: known(a1)
        min: 1
        source: this project
        confirmed: own
      # Under `then`, `inlet` is the temperature to name, and to run at, while a rule fails.
      near-ambient:
        says: a point with the mean fluid temperature near ambient; the nearest is off by this much
        measure: min(abs(when(air, inlet, otherwise(mean, inlet)) - ambient))
        max: 3 K
        then: {inlet: "mean(ambient) - when(air, 0 K, otherwise(max(temperature_rise) / 2, 0 K))"}
        source: ISO 9806-1:1994, on which EN 12975-2 builds
        confirmed: secondary
      hottest-level:
        says: the hottest point's share of the way from ambient to max_temperature, where that is stated
        only: not unglazed
        measure: otherwise(max((otherwise(mean, inlet) - ambient) / (max_temperature - ambient)), 100 %)
        min: 70 %
        then: {inlet: mean(ambient) + 75 % * (max_temperature - mean(ambient))}
        source: this project, for the spread over the working range of ISO 9806-1:1994
        confirmed: own
      even-spread:
        says: the widest gap between inlet temperatures, as a share of their span
        only: not unglazed
        measure: when(range(inlet) > 10 K, widest_gap(inlet) / range(inlet), 0 %)
        max: 50 %
        then: {inlet: min(inlet) + range(inlet) / 2}
        source: this project, for the spread over the working range of ISO 9806-1:1994
        confirmed: own
      flow-range:
        says: the flow must be the same at all points, so exclude those at another; its range
        measure: otherwise(range(flow) / mean(flow), 0 %)
        max: 10 %
        source: ISO 9806-1:1994, on which EN 12975-2 builds
        confirmed: secondary
      before-noon:
        says: on a fixed mount, inlet temperatures with 2 points each before solar noon
        only: fixed_mount and not unglazed
        where: solar_time < 0 h
        measure: levels(inlet, 5 K, 2)
        min: 4
        source: this project's number, for the points on both sides of noon of ISO 9806-1:1994
        confirmed: own
      after-noon:
        says: on a fixed mount, inlet temperatures with 2 points each after solar noon
        only: fixed_mount and not unglazed
        where: solar_time >= 0 h
        measure: levels(inlet, 5 K, 2)
        min: 4
        source: this project's number, for the points on both sides of noon of ISO 9806-1:1994
        confirmed: own
      evenness-unstated:
        says: >-
          Nothing shows that the lamps' light is within 15 % of its mean over the collector.
          Give site.light_spread, or log several pyranometers as irradiance:1, irradiance:2 and so on.
        only: indoor
        measure: known(mean(light_spread))
        max: 0
        required: false
        then: {finding: evenness-unstated}
        source: this project
        confirmed: own
    examples:
      all-hot:
        given: {inlet: [70 C, 76 C, 82 C, 88 C], ambient: 20 C, air: 0, max_temperature: 95 C}
        expect: {near-ambient: fail, hottest-level: pass, even-spread: pass}
      one-far-from-the-rest:
        like: all-hot
        given: {inlet: [20 C, 26 C, 32 C, 60 C]}
        expect: {near-ambient: pass, hottest-level: fail, even-spread: fail}
      clear-noon:
        given:
          {irradiance: 750 W/m2, diffuse: 200 W/m2, incidence: 10 deg, wind: 3 m/s, ambient: 20 C,
           inlet: 40 C, outlet: 46 C, flow: 0.04 kg/s}
        expect: {accepted: pass}
      noise-averages-out:
        like: clear-noon
        given: {inlet: [39.8 C, 40.2 C]}
        expect: {inlet-steady: pass}
      too-small-a-rise:
        like: clear-noon
        given: {outlet: 40.5 C}
        expect: {temperature-rise: fail, accepted: fail}
  time-constant:
    windows:
      kind: event
      lead-in: min(steady-time, max(otherwise(run_up, steady-time), shortest-lead-in))
      source: this project; a trial runs from a step of sunshine until the response has settled
      confirmed: own
    definitions:
      steady-time: 3 min  # before the step
      shortest-lead-in: 50 s  # will do where the log begins only `run_up` before the step
      cover-travel: 30 s  # either side of the step, where irradiance is not judged
      shortest-trial: 5 min
      longest-trial: 90 min
      trial-time-constants: 5  # a trial is over after this many, or when the cover moves again
      shade-level: 300 W/m2  # without a `shaded` channel, a sudden pass through this level is a step
      same-flow: 10 %  # a time constant holds this far from the flow at which it was measured
      # For method95: how large each effect may be that the model leaves out. All are this project's own.
      range-slow-share: when(air, 5 %, 2.5 %)
      range-weather: when(unglazed, 6 %, 2 %)
      range-order: 20 %
      heat-beyond-trial: when(unglazed or evacuated_tube, 10 %, 35 %)  # of the capacity
    criteria:
      data-complete:
        says: no reading is missing
        measure: missing()
        max: 0 %
        source: this project
        confirmed: own
      sampling:
        says: samples are close enough to follow the response
        measure: interval()
        max: max(10 s, trial_tau / 2)
        unit: s
        source: this project
        confirmed: own
      flow-floor:
        says: the fluid flows
        measure: min(flow) / area
        over: data + lead-in
        min: 0.001 kg/(s m2)
        source: this project
        confirmed: own
      irradiance-floor:
        says: the sun is strong enough
        measure: mean(irradiance)
        over: sunlit
        min: 700 W/m2
        source: EN 12975-2, time constant test
        confirmed: recalled
      irradiance-steady:
        says: irradiance stays near its mean while the sun shines in
        measure: deviation(means(irradiance, 30 s))
        over: sunlit
        max: 50 W/m2
        source: EN 12975-2, time constant test, with the steady-state test's limits
        confirmed: recalled
      inlet-steady:
        says: the inlet stays near its mean
        measure: deviation(means(inlet, 30 s))
        over: data + lead-in
        max: 0.1 K
        source: EN 12975-2, time constant test, with the steady-state test's limits
        confirmed: recalled
      flow-steady:
        says: the flow stays near its mean
        measure: deviation(means(flow, 30 s)) / mean(flow)
        over: data + lead-in
        max: 1 %
        source: EN 12975-2, time constant test, with the steady-state test's limits
        confirmed: recalled
      ambient-steady:
        says: the air's temperature stays near its mean
        measure: deviation(means(ambient, 30 s))
        over: data + lead-in
        max: 1.5 K
        source: EN 12975-2, time constant test, with the steady-state test's limits
        confirmed: recalled
      outlet-steady:
        says: before the step, the rise drifts, beyond its noise, by a small share of the step in one time constant
        measure: max(abs(slope(temperature_rise)) - otherwise(slope_noise, 0 K/s), 0 K/s) * trial_tau / abs(response)
        over: before
        max: 3 %
        source: this project
        confirmed: own
      temperature-rise:
        says: the step changes the rise enough to measure
        measure: response
        min: 1 K
        source: this project
        confirmed: own
      settled:
        says: the trial lasts until the outlet is steady again
        measure: completion
        min: 95 %
        source: this project, for EN 12975-2's second steady state
        confirmed: own
      model-fits:
        says: the response has the shape of one clean step
        measure: misfit
        max: 5 %
        source: this project
        confirmed: own
    conclusions:
      steady:
        all: [irradiance-steady, inlet-steady, outlet-steady, flow-steady, ambient-steady]
    campaign:
      enough-trials:
        says: trials in which the cover is taken off
        measure: count(not shading)
        min: 1
        then: {step: uncover}
        source: EN 12975-2, time constant test
        confirmed: recalled
    examples:
      clean-step:
        given:
          {irradiance: 900 W/m2, ambient: 20 C, inlet: 20 C, outlet: 27 C, flow: 0.04 kg/s, shading: 0,
           trial_tau: 110 s, response: 7 K, completion: 99 %, misfit: 0.5 %}
        expect: {accepted: pass, enough-trials: pass}
      cloud:
        like: clean-step
        given: {irradiance: 500 W/m2, misfit: 8 %}
        expect: {irradiance-floor: fail, model-fits: fail, accepted: fail}
      cut-short:
        like: clean-step
        given: {completion: 60 %}
        expect: {settled: fail, accepted: fail}
      other-direction:
        like: clean-step
        given: {shading: 1}
        expect: {accepted: pass, enough-trials: fail}
  angle-modifier:
    like: steady-state
    definitions:
      test-angle: nearest(mean(angle), 0 deg, 30 deg, 45 deg, when(flat-plate, 50 deg, 45 deg), 60 deg)
      flat-plate: glazed and not biaxial
      angle-tolerance:
        value: 2.5 deg
        says: how far a point may lie from its angle
        source: EN 12975-2, incidence angle modifier test
        confirmed: recalled
      normal-angle:
        value: when(tracking, angle-tolerance, 25 deg)
        says: up to here a point counts as normal; a fixed mount seldom meets the sun squarely
        source: this project
        confirmed: own
      peak-angle:
        value: when(biaxial and tracking, 50 deg, 0 deg)
        says: a run also measures here across tubes, whose modifier peaks as they begin to shade each other
        source: this project
        confirmed: own
      target-angle: when(mean(angle) <= normal-angle, 0 deg, nearest(mean(angle), test-angle, peak-angle))
      moving-sun: 2 deg/h  # an angle that changes this fast needs its twin on the other side of noon
    criteria:
      warmed-up: null  # this test corrects its points for stored heat
      along-tubes: null
      across-tubes: null
      net-irradiance: null
      longwave-steady: null
      wind: {min: 2 m/s}
      irradiance-floor:
        min: 300 W/m2
        source: this project
        confirmed: own
      diffuse-fraction:
        max: 35 %
        source: this project
        confirmed: own
      incidence:
        says: the sun stands at one of the test angles
        only: null
        measure: abs(mean(angle) - target-angle)
        max: when(target-angle > 0 deg, angle-tolerance, normal-angle)
        unit: deg
        source: EN 12975-2, incidence angle modifier test
        confirmed: recalled
      one-axis:
        says: tubes are turned from the sun about one axis only
        measure: mean(off_axis)
        max: normal-angle
        unit: deg
        source: this project
        confirmed: own
      mount-steady:
        says: the angle changes no faster than the sun moves
        measure: range(angle * (1 - 2 * along))
        over: data + lead-in
        max: 2 * angle-tolerance + 15 deg/h * (data + lead-in)
        unit: deg
        source: this project
        confirmed: own
      inlet-near-ambient:
        says: the inlet is near ambient, so that little heat loss is left to correct for
        measure: abs(mean(inlet - ambient))
        max: 8 K
        source: this project
        confirmed: own
    campaign:
      normal-incidence:
        says: points with the sun near the normal (a fixed mount may need another tilt for this)
        where: target == 0 deg
        measure: count()
        min: 1
        source: EN 12975-2, incidence angle modifier test
        confirmed: recalled
      points-per-angle:
        says: points at {wanted} (for tubes, across them); on a fixed mount, pairs of morning and afternoon
        each: {wanted: [30 deg, 45 deg, 60 deg]}  # the set of 1994; for a flat plate, 50 deg alone stands for all
        where: >-
          along < 0.5
          and (abs(target - wanted) <= angle-tolerance or (flat-plate and abs(target - 50 deg) <= 1 deg))
        measure: >-
          count(abs(angle_rate) < moving-sun)
          + min(count(angle_rate >= moving-sun), count(angle_rate <= -moving-sun))
        min: 1
        source: EN 12975-2, incidence angle modifier test
        confirmed: recalled
      second-axis:
        says: points at {wanted} along the tubes
        each: {wanted: [30 deg, 45 deg, 60 deg]}
        where: abs(target - wanted) <= angle-tolerance and along >= 0.5
        measure: count()
        min: evacuated_tube
        then: {axis: along}
        source: EN 12975-2, incidence angle modifier test
        confirmed: recalled
    examples:
      turned-to-60:
        given:
          {irradiance: 490 W/m2, diffuse: 110 W/m2, incidence: 61 deg, wind: 3 m/s, ambient: 20 C,
           inlet: 21 C, outlet: 24 C, flow: 0.04 kg/s}
        expect: {accepted: pass}
      between-angles:
        like: turned-to-60
        given: {incidence: 55 deg}
        expect: {incidence: fail, accepted: fail}
      flat-plate-at-50-alone:
        given: {target: [0 deg, 50 deg], angle_rate: 0 deg/h, along: 0, biaxial: 0, glazed: 1}
        expect: {normal-incidence: pass, points-per-angle: pass}
      hot-inlet:
        like: turned-to-60
        given: {inlet: 40 C, outlet: 42 C}
        expect: {inlet-near-ambient: fail, accepted: fail}
      mornings-only:
        given: {target: [60 deg, 45 deg, 30 deg, 0 deg], angle_rate: -14 deg/h, along: 0, biaxial: 1, evacuated_tube: 1}
        expect: {normal-incidence: pass, points-per-angle: fail, second-axis: fail}
  quasi-dynamic:
    windows:
      kind: clock
      data: 10 min
      lead-in: 5 min
      source: EN 12975-2, as in Rojas and others 2007, section 2.1; the lead-in is this project's
      confirmed: secondary
    definitions:
      hot-excess:
        value: when(process-heat, 90 K, when(district-heating, 70 K,
          when(swimming-pool or (unglazed and not domestic-hot-water), 15 K, 60 K)))
        says: how far above ambient the hottest day type lies, by the specimen's application
        source: EN 12975-2, as in Rojas and others 2007, table 2.2
        confirmed: secondary
      hot-level:
        value: min(hot-excess, otherwise(max_temperature - ambient, hot-excess))
        says: the same, but no hotter than the maker allows
        source: this project
        confirmed: own
      level: (mean - ambient) / hot-level
      t-ratio:
        value: 2
        says: an optional term stays if its T-ratio is greater
        source: EN 12975-2, as in Rojas and others 2007, section 2.2
        confirmed: secondary
      t-ratio-must-exceed: 1
      optional-a3: 1  # a term that is neither optional nor one of eta0_b, b0, kd, a1, a2 and a5 is not fitted
      optional-a4: 1
      optional-a6: 1
      plain-regression:
        value: 0
        says: with 1, the values are those of the standard's plain regression, with no correction and the b0 form
        source: this project
        confirmed: own
      weigh-edges:
        value: 1
        says: correct for the outlet's delay at the edges of the periods, if the data show it
        source: this project; the standard's fit is plain least squares
        confirmed: own
      correct-absorber:
        value: 1
        says: correct hot periods in dim light for their cooler absorber, if the data show it
        source: this project; the standard states the peak efficiency for the blue sky
        confirmed: own
      correct-casing:
        value: 1
        says: correct for the heat that glass and casing take up late, if the data show it
        source: this project
        confirmed: own
      correct-ambient:
        value: unglazed or in-vacuum
        says: correct a loss that is largely radiation to air at 20 C
        source: this project; the standard states power for air at 20 C
        confirmed: own
      model-error:
        value: 3 W/m2
        says: the rms of a systematic error in useful heat; a sensitivity is how far it could move a value
        source: this project
        confirmed: own
      smoothing:
        value: 1 W/m2
        says: the weight with which a fitted curve of the modifier is drawn straight, as a model error
        source: this project
        confirmed: own
      longitudinal-b0:
        value: 0.12
        says: the modifier along tubes, where it is neither measured nor rated
        source: this project
        confirmed: own
      # For method95: how large each effect may be that the fit leaves out. All are this project's own.
      in-vacuum: evacuated_tube or beam_only
      range-a2: when(unglazed, 0.05, when(in-vacuum, 0.006, 0.015)) * 1 W/(m2 K2)
      range-a3: when(unglazed, 4, when(in-vacuum, 0.03, 0.2)) * 1 J/(m3 K)
      # Mirrors leave less absorber under each square metre of glass, to feel the sky through it.
      range-a4: when(unglazed, 0.8, when(in-vacuum, 0.04, 0.2 / otherwise(concentration_ratio, 1)))
      range-a6: when(unglazed, 0.04, when(in-vacuum, 0.001, 0.003)) * 1 s/m
      range-a7: when(unglazed, 0.035, when(in-vacuum, 0.005, 0.025)) * 1 s/m
      range-a8: when(beam_only, 1e-7, 0) * 1 W/(m2 K4)
      range-sky-estimate: 20 W/m2
      range-a4-estimated: 0.5
      range-ambient: when(in-vacuum, 1 %, 0.5 %)  # of the loss, for each K that the air is off 20 C
      range-ambient-corrected: 0.2 %
      range-absorber: when(in-vacuum, 0.03 %, 0.07 %)  # of the gain, for each K above ambient
      range-angle-form: when(unglazed, 0.03, 0.05)  # the second is the shade of the deepest frame, at 20 deg
      range-longitudinal: 0.06
      range-circumsolar: 25 %  # of the diffuse light in sunshine
      range-delay: 30 s
      range-capacity: 30 %
      range-shape: when(unglazed, 1.5, when(in-vacuum, 0.5, 1)) * 1 W/m2  # rms
      range-product: 100 %  # of the way to the modifier of round tubes
      range-diffuse: 0.04
    criteria:
      data-complete:
        says: no reading is missing
        measure: missing()
        max: 0 %
        source: this project
        confirmed: own
      sampling:
        says: samples are close enough in time
        measure: interval()
        max: 6 s
        source: EN 12975-2, as in Rojas and others 2007, section 2.1
        confirmed: secondary
      sample-count:
        says: the period has a first and a last sample, which give the heat stored
        measure: count()
        min: 2
        source: this project
        confirmed: own
      unshaded:
        says: the collector is not shaded
        measure: max(shaded)
        over: data + lead-in
        max: 0
        source: this project
        confirmed: own
      flow-floor:
        says: the fluid flows
        measure: min(flow) / area
        over: data + lead-in
        min: 0.001 kg/(s m2)
        source: this project
        confirmed: own
      irradiance-floor:
        says: the sun is strong enough
        measure: mean(irradiance)
        min: 300 W/m2
        source: EN 12975-2, as in Rojas and others 2007, section 2
        confirmed: secondary
      diffuse-fraction:
        says: diffuse light is a possible share of all light
        measure: mean(diffuse) / mean(irradiance)
        min: 0 %
        max: 105 %
        source: this project
        confirmed: own
      incidence:
        says: the sun is within the range of the b0 form
        measure: max(incidence)
        max: 80 deg
        source: this project
        confirmed: own
      wind:
        says: the mean wind is in range
        measure: mean(wind)
        min: 1 m/s
        max: 4 m/s
        source: EN 12975-2, as in Rojas and others 2007, section 2
        confirmed: secondary
      inlet-steady:
        says: the 30 s means of the inlet stay near their mean
        measure: deviation(means(inlet, 30 s))
        over: data + lead-in
        max: 1 K
        source: EN 12975-2, quasi-dynamic test
        confirmed: recalled
      flow-steady:
        says: the 30 s means of the flow stay near their mean
        measure: deviation(means(flow, 30 s)) / mean(flow)
        max: 1 %
        source: EN 12975-2, as in Rojas and others 2007, section 2
        confirmed: secondary
      passing-clouds:
        says: irradiance varies by more than the sun's own movement would make it
        measure: sd(irradiance) / mean(irradiance)
        min: 5 %
        required: false
        source: this project
        confirmed: own
      sunny:
        says: most of the light is beam
        measure: mean(diffuse) / mean(irradiance)
        max: 40 %
        required: false
        source: this project
        confirmed: own
      near-ambient:
        says: the mean fluid temperature is near ambient
        measure: mean(mean - ambient)
        min: -3 K
        max: 3 K
        required: false
        source: EN 12975-2, as in Rojas and others 2007, table 2.1
        confirmed: secondary
      intermediate:
        says: the mean fluid temperature is between ambient and the hottest level
        measure: mean(level)
        min: 15 %
        max: 85 %
        required: false
        source: this project
        confirmed: own
      hot:
        says: the mean fluid temperature is at the hottest level
        measure: mean(level)
        min: 85 %
        required: false
        source: this project
        confirmed: own
      morning:
        says: the sun has not yet passed the collector's normal
        measure: otherwise(mean(solar_time) / 1 h, change(incidence) / 1 deg)
        max: 0
        required: false
        source: this project
        confirmed: own
    conclusions:
      partly-cloudy: {all: [passing-clouds], choice: sky, required: false}
      clear-sky: {all: [sunny], choice: sky, required: false}
      overcast: {not: sunny, choice: sky, required: false}
      day-type-1: {all: [near-ambient, clear-sky], choice: day-type, required: false}
      day-type-2: {all: [near-ambient, partly-cloudy], choice: day-type, required: false}
      day-type-4: {all: [hot], choice: day-type, required: false}
      day-type-3: {all: [intermediate, {not: near-ambient}], choice: day-type, required: false}
    # Under `then`, `level` and `sky` tell the sequencer what to measure while a rule fails, `withholds`
    # names the values that are not reported meanwhile, and `omits` the terms that are not fitted.
    campaign:
      clear-near-ambient:
        says: day type 1, measure under a clear sky with the mean temperature near ambient
        where: day_type_1
        measure: sum(duration)
        min: 2 h
        then: {level: 0 %, sky: clear, inlet: mean(ambient) - 3 K}
        source: this project; the day type is of EN 12975-2, as in Rojas and others 2007, table 2.1
        confirmed: own
      cloudy-near-ambient:
        says: day type 2, measure under passing clouds with the mean temperature near ambient
        where: day_type_2
        measure: sum(duration)
        min: 1 h
        then: {level: 0 %, sky: partly-cloudy}
        source: this project; the day type is of EN 12975-2, as in Rojas and others 2007, table 2.1
        confirmed: own
      both-sides-of-noon:
        says: day types 1 and 2, measure periods near ambient both before and after noon; the lesser side
        where: near_ambient
        measure: min(count(morning), count(not morning))
        min: 3
        then: {level: 0 %, sky: any}
        source: this project; EN 12975-2 expects symmetric pairs, as in Rojas and others 2007, table 2.1
        confirmed: own
      lower-intermediate:
        says: day type 3, measure a third of the way from ambient to the hottest level (unglazed, half way)
        where: day_type_3 and (unglazed or level <= 50 %)
        measure: sum(duration)
        min: 3 h
        then: {level: "when(unglazed, 50 %, 33 %)", sky: any}
        source: this project; the day type is of EN 12975-2, as in Rojas and others 2007, table 2.1
        confirmed: own
      upper-intermediate:
        says: day type 3, measure two thirds of the way from ambient to the hottest level
        where: day_type_3 and level > 50 %
        measure: sum(duration)
        min: when(unglazed, 0 h, 3 h)
        then: {level: 67 %, sky: any}
        source: this project; the day type is of EN 12975-2, as in Rojas and others 2007, table 2.1
        confirmed: own
      hottest-level:
        says: day type 4, measure at the hottest level
        where: day_type_4
        measure: sum(duration)
        min: 3 h
        then: {level: 100 %, sky: any}
        source: this project; the day type is of EN 12975-2, as in Rojas and others 2007, table 2.1
        confirmed: own
      clear-intermediate:
        says: day type 3, measure under a clear sky too
        where: day_type_3 and clear_sky
        measure: sum(duration)
        min: 30 min
        then: {level: "when(unglazed, 50 %, 33 %)", sky: clear}
        source: this project; the skies are of EN 12975-2, as in Rojas and others 2007, table 2.1
        confirmed: own
      clear-hottest:
        says: day type 4, measure under a clear sky too
        where: day_type_4 and clear_sky
        measure: sum(duration)
        min: 30 min
        then: {level: 100 %, sky: clear}
        source: this project; the skies are of EN 12975-2, as in Rojas and others 2007, table 2.1
        confirmed: own
      cloudy-intermediate:
        says: day type 3, measure under passing clouds too
        where: day_type_3 and partly_cloudy
        measure: sum(duration)
        min: 30 min
        then: {level: "when(unglazed, 50 %, 33 %)", sky: partly-cloudy}
        source: this project; the skies are of EN 12975-2, as in Rojas and others 2007, table 2.1
        confirmed: own
      cloudy-hottest:
        says: day type 4, measure under passing clouds too
        where: day_type_4 and partly_cloudy
        measure: sum(duration)
        min: 30 min
        then: {level: 100 %, sky: partly-cloudy}
        source: this project; the skies are of EN 12975-2, as in Rojas and others 2007, table 2.1
        confirmed: own
      particulars-unstated:
        says: >-
          EN 12975-2 has the report state the gross, aperture and absorber areas and the fluid's capacity.
          Give specimen.areas and specimen.fluid_volume.
        measure: areas_stated + known(fluid_volume)
        max: 3
        required: false
        then: {finding: particulars-unstated}
        source: EN 12975-2, as in Rojas and others 2007, section 2
        confirmed: secondary
      temperature-range:
        says: to tell heat loss from optical gain, measure at another inlet temperature; the range so far
        measure: min(range(inlet), range(inlet - ambient))
        min: when(unglazed, 8 K, 15 K)
        then: {withholds: a1 a2 a3 a8}
        source: this project
        confirmed: own
      separates-gain:
        says: to pin the optical efficiency, measure in high sun near ambient temperature; its sensitivity
        measure: eta0_b_sensitivity
        max: 0.03
        then: {level: 0 %, sky: clear, withholds: eta0_b}
        source: this project
        confirmed: own
      separates-peak:
        says: to pin the peak efficiency, measure in high sun near ambient temperature; its sensitivity
        measure: eta0_hem_sensitivity
        max: 0.03
        then: {level: 0 %, sky: clear, withholds: eta0_hem}
        source: this project
        confirmed: own
      separates-angle:
        says: to find the angle modifier, measure in sunshine from near the normal to 60 deg or more; its sensitivity
        measure: b0_sensitivity
        max: when(unglazed, 0.1, 0.07)  # in steady sunshine b0 trades off against the loss to the sky
        then: {level: 0 %, sky: any, withholds: b0}
        source: this project
        confirmed: own
      separates-diffuse:
        says: to tell diffuse light from beam, measure under clouds; the sensitivity of kd
        measure: kd_sensitivity
        max: 0.1
        then: {level: 0 %, sky: partly-cloudy, withholds: kd}
        source: this project
        confirmed: own
      separates-capacity:
        says: to find the heat capacity, measure under passing clouds; its sensitivity
        measure: a5_sensitivity
        max: 6000 J/(m2 K)
        then: {level: 0 %, sky: partly-cloudy, withholds: a5}
        source: this project
        confirmed: own
      capacity-resolved:
        says: to find the heat capacity, log faster or lengthen the periods; steps of the log in a period
        measure: min(duration) / step
        min: 4
        then: {withholds: a5}
        source: this project
        confirmed: own
      model-fits:
        says: the equation must describe the data, so check the clock and any shading that is not logged; its rms error
        measure: misfit
        max: 20 %
        then: {withholds: all}
        source: this project
        confirmed: own
      possible-gain:
        says: check the sensors, the units and the area; the fitted peak efficiency
        measure: fitted_gain
        min: 0.05
        max: 1.5  # reflectors and tubes can exceed 1 on their absorber's area
        then: {withholds: all}
        source: this project
        confirmed: own
      wind-range:
        says: the wind varied enough to fit its terms
        measure: sd(wind)
        min: 0.4 m/s
        required: false
        then: {omits: a3 a6 a7}
        source: this project
        confirmed: own
      sky-range:
        # Else a4 takes up whatever follows the clouds, and carries it to a sky as warm as the air.
        says: the sky varied enough to tell a4 from the other terms; its sensitivity
        only: not unglazed
        measure: a4_sensitivity
        max: 0.15
        required: false
        then: {omits: a4 a7}
        source: this project
        confirmed: own
      flow-range:
        says: the flow is the same on all days
        measure: range(flow) / mean(flow)
        max: 10 %
        source: EN 12975-2, as in Rojas and others 2007, section 2
        confirmed: secondary
      tilt:
        says: a fixed collector is tilted by about 45 deg
        measure: when(tracking, 45 deg, mean(tilt))
        min: 40 deg
        max: 50 deg
        source: EN 12975-2, as in Rojas and others 2007, section 2
        confirmed: secondary
      azimuth:
        says: a fixed collector faces the equator; how far it is off
        measure: when(tracking, 0 deg, abs(mean(azimuth) - nearest(mean(azimuth), 0 deg, 180 deg, 360 deg)))
        max: 5 deg
        source: EN 12975-2, as in Rojas and others 2007, section 2
        confirmed: secondary
    examples:
      clear-and-cold:
        given:
          {irradiance: 800 W/m2, diffuse: 120 W/m2, incidence: 40 deg, wind: 3 m/s, ambient: 20 C,
           inlet: 17 C, outlet: 24 C, flow: 0.04 kg/s}
        expect: {accepted: pass, clear-sky: pass, day-type-1: pass, day-type-2: fail}
      clouds-are-welcome:
        like: clear-and-cold
        given: {irradiance: [200 W/m2, 900 W/m2]}
        expect: {accepted: pass, partly-cloudy: pass, day-type-1: fail, day-type-2: pass}
      bright-overcast:
        like: clear-and-cold
        given: {irradiance: 350 W/m2, diffuse: 340 W/m2, inlet: 39 C, outlet: 41 C}
        expect: {accepted: pass, overcast: pass, day-type-3: pass}
      hottest:
        like: clear-and-cold
        given: {inlet: 78 C, outlet: 82 C}
        expect: {day-type-3: fail, day-type-4: pass}
      too-dull:
        like: clear-and-cold
        given: {irradiance: 290 W/m2}
        expect: {irradiance-floor: fail, accepted: fail}
  pressure-drop:
    windows:
      kind: sliding
      data: 1 min
      lead-in: 30 s
      grid: 30 s  # so that two minutes at a flow give a point
      source: this project
      confirmed: own
    definitions:
      test-temperature:
        value: 20 C
        says: the fluid's temperature
        source: EN 12975-2 and ISO 9806, pressure drop
        confirmed: recalled
      same-flow: 8 %  # points this near in flow count as one
      lowest-flow: 50 %  # a run's flows, as shares of the plan's
      highest-flow: 150 %
      patience: 45 min  # how long a run tries one flow
      # For method95. Both are this project's own.
      range-thinning: when(air, 0.4 %, 3.5 %)  # of the viscosity, for each K
      range-taps: 1 %
    criteria:
      data-complete:
        says: no reading is missing
        measure: missing()
        max: 0 %
        source: this project
        confirmed: own
      flow-floor:
        says: the fluid flows
        measure: min(flow) / area
        min: 0.001 kg/(s m2)
        source: this project
        confirmed: own
      drop-positive:
        says: the pressure falls along the flow, as it does unless the taps are swapped
        measure: mean(pressure_drop)
        min: 0.1 Pa
        source: this project
        confirmed: own
      fluid-temperature:
        says: the inlet, and the outlet where it is logged, are near the test's temperature
        measure: max(abs(mean(inlet) - test-temperature), otherwise(abs(mean(outlet) - test-temperature), 0 K))
        max: 2 K
        source: EN 12975-2 and ISO 9806, pressure drop
        confirmed: recalled
      temperature-steady:
        says: the fluid no longer warms or cools
        measure: max(deviation(means(inlet, 30 s)), otherwise(deviation(means(outlet, 30 s)), 0 K))
        over: data + lead-in
        max: 0.2 K
        source: this project
        confirmed: own
      flow-steady:
        says: the 30 s means of the flow stay near their mean
        measure: deviation(means(flow, 30 s)) / mean(flow)
        over: data + lead-in
        max: 1 %
        source: EN 12975-2 and ISO 9806, pressure drop
        confirmed: recalled
      drop-steady:
        says: the 30 s means of the pressure drop stay near their mean
        measure: deviation(means(pressure_drop, 30 s))
        over: data + lead-in
        max: max(5 % * mean(pressure_drop), 2 Pa)
        unit: Pa
        source: this project
        confirmed: own
    campaign:
      flow-levels:
        says: different flows
        measure: flows
        min: 5
        source: EN 12975-2 and ISO 9806, pressure drop
        confirmed: recalled
      flow-span:
        says: to tell the two terms apart, the highest flow over the lowest
        measure: max(flow) / min(flow)
        min: 1.5
        source: this project
        confirmed: own
      drop-rises:
        says: >-
          the fitted drop is positive and grows with the flow, as it does unless the gauge is stuck or
          specimen.fittings is too large; its least slope, times the highest flow
        measure: >-
          otherwise(min(dp_linear + dp_quadratic * min(flow), dp_linear + 2 * dp_quadratic * max(flow)) * max(flow), 0 Pa)
        min: 0 Pa
        source: this project
        confirmed: own
      drop-off-curve:
        says: >-
          A flow's pressure drop lies over 10 % from the fitted curve. Look at the table by flow for a wrong
          reading, and check the gauge's zero.
        measure: otherwise(misfit, 0 %)
        min: 10 %
        required: false
        then: {finding: drop-off-curve}
        source: this project
        confirmed: own
    examples:
      cool-and-steady:
        given: {inlet: 20.5 C, outlet: 20.6 C, flow: 0.04 kg/s, pressure_drop: 250 Pa}
        expect: {accepted: pass}
      warmed-by-the-sun:
        like: cool-and-steady
        given: {outlet: 27 C}
        expect: {fluid-temperature: fail, accepted: fail}
      taps-swapped:
        like: cool-and-steady
        given: {pressure_drop: -250 Pa}
        expect: {drop-positive: fail, accepted: fail}
  stagnation:
    windows:
      kind: sliding
      data: 1 h
      source: EN 12975-2 and ISO 9806, stagnation temperature
      confirmed: recalled
    definitions:
      # For method95. Both are this project's own.
      range-scaling: 35 %  # of the step from the measured irradiance to 1000 W/m2
      range-place: 3 %  # of the absorber's excess over the air
    criteria:
      data-complete:
        says: no reading is missing
        measure: missing()
        max: 0 %
        source: this project
        confirmed: own
      unshaded:
        says: the collector is not shaded
        measure: max(shaded)
        max: 0
        source: this project
        confirmed: own
      no-flow:
        says: nothing flows, where the flow is logged
        measure: otherwise(abs(mean(flow)) / area, 0 kg/(s m2))
        max: 0.0001 kg/(s m2)
        source: this project
        confirmed: own
      irradiance-floor:
        says: irradiance stays within 10 % of 1000 W/m2
        measure: min(irradiance)
        min: 900 W/m2
        source: EN 12975-2 and ISO 9806, stagnation temperature
        confirmed: recalled
      irradiance-ceiling:
        says: irradiance stays within 10 % of 1000 W/m2
        measure: max(irradiance)
        max: 1100 W/m2
        source: EN 12975-2 and ISO 9806, stagnation temperature
        confirmed: recalled
      ambient:
        says: the air is within 10 K of 30 C
        measure: mean(ambient)
        min: 20 C
        max: 40 C
        source: EN 12975-2 and ISO 9806, stagnation temperature
        confirmed: recalled
      wind:
        says: the air is nearly still
        measure: mean(wind)
        max: 1 m/s
        source: EN 12975-2 and ISO 9806, stagnation temperature
        confirmed: recalled
      absorber-hot:
        says: the absorber is as far above the air as a dry one in the sun can be, and a broken sensor is not
        measure: mean(absorber) - mean(ambient)
        min: when(unglazed, 10 K, 40 K)
        max: when(concentrating, 1500 K, 450 K)
        source: this project
        confirmed: own
      absorber-steady:
        says: the absorber has warmed up; the drift of its temperature, scaled to the standard's light and air
        measure: abs(slope(standard_absorber)) * data
        max: 5 K
        source: this project
        confirmed: own
    campaign:
      enough-periods:
        says: periods of stagnation
        measure: count()
        min: 1
        source: EN 12975-2 and ISO 9806, stagnation temperature
        confirmed: recalled
    examples:
      still-noon:
        given: {irradiance: 960 W/m2, ambient: 27 C, absorber: 185 C, wind: 0.5 m/s, flow: 0 kg/s}
        expect: {accepted: pass}
      breeze:
        like: still-noon
        given: {wind: 2 m/s}
        expect: {wind: fail, accepted: fail}
      pump-on:
        like: still-noon
        given: {flow: 0.04 kg/s}
        expect: {no-flow: fail, accepted: fail}
