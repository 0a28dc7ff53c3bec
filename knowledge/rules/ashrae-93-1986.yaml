# The standard's own text was not at hand. `confirmed` says how far each limit is:
# primary (read in its source), secondary (read in another work), recalled, or own (this project's choice).
format: 1
title: ANSI/ASHRAE 93-1986
tests:
  steady-state:
    windows:
      kind: sliding
      data: max(5 min, tau)
      lead-in: when(indoor, 0 s, max(15 min, 3 * tau))
      source: ASHRAE 93-1986, as in Huang and Hsieh 1990, sections I and V
      confirmed: secondary
    definitions:
      inlet-level: (inlet - ambient) / (max_temperature - ambient)
      level-tolerance:
        value: 10 %
        says: how far a point may lie from its share of the way to the highest temperature
        source: this project
        confirmed: own
      mirror-tolerance:
        value: 15 min
        says: how far two points may be from mirroring solar noon
        source: this project
        confirmed: own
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
      along-limit: otherwise(flat_along, 30 deg)
      across-limit: otherwise(flat_across, 10 deg)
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
      irradiance-floor:
        says: the sun is strong enough
        measure: mean(irradiance)
        min: 790 W/m2
        source: ASHRAE 93-1986
        confirmed: recalled
      diffuse-fraction:
        says: the sky is clear
        only: not indoor
        measure: mean(diffuse) / mean(irradiance)
        max: 20 %
        source: ASHRAE 93-1986
        confirmed: recalled
      incidence:
        says: the angle modifier is within 2 % of 1, or, if it is unknown, the sun is near the normal
        only: not indoor
        measure: max(incidence)
        max: when(evacuated_tube, along-limit + across-limit, otherwise(flat_angle(2 %), 30 deg))
        unit: deg
        source: ASHRAE 93-1986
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
        over: data + when(indoor, 0 s, max(20 min, 4 * tau))
        min: 2.2 m/s
        max: 4.5 m/s
        source: ASHRAE 93-1986, as in Huang and Hsieh 1990, section VI
        confirmed: secondary
      irradiance-steady:
        says: irradiance stays near its mean
        measure: deviation(irradiance)
        over: data + when(indoor, 0 s, max(10 min, 2 * tau))
        max: 32 W/m2
        source: ASHRAE 93-1986, as in Huang and Hsieh 1990, section I
        confirmed: secondary
      inlet-steady:
        says: the inlet stays within 2 % of its Celsius value or 1 K, whichever is greater
        measure: deviation(inlet)
        over: data + lead-in
        max: max(2 % * mean(inlet), 1 K)
        unit: K
        source: ASHRAE 93-1986, as in Huang and Hsieh 1990, section I
        confirmed: secondary
      flow-steady:
        says: the flow stays within 2 % or 0.000315 l/s, whichever is greater
        measure: deviation(flow) / mean(flow)
        over: data + lead-in
        max: max(2 %, 0.000315 l/s / mean(volume_flow))
        unit: "%"
        source: ASHRAE 93-1986, as in Huang and Hsieh 1990, section I
        confirmed: secondary
      ambient-steady:
        says: the air's temperature stays near its mean
        measure: deviation(ambient)
        over: data + lead-in
        max: 1.5 K
        source: ASHRAE 93-1986, as in Huang and Hsieh 1990, section I
        confirmed: secondary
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
        source: ASHRAE 93, test under a solar simulator
        confirmed: secondary
      outlet-drift:
        says: the outlet has settled, which indoors takes the place of a lead-in
        only: indoor
        measure: abs(slope(outlet))
        max: 0.05 K/min
        source: ASHRAE 93, test under a solar simulator
        confirmed: secondary
    conclusions:
      good-sky:
        all: [irradiance-floor, diffuse-fraction, incidence]
      steady:
        all: [irradiance-steady, inlet-steady, flow-steady, ambient-steady]
    campaign:
      points-per-inlet:
        says: points with the inlet {level} of the way from ambient to the highest temperature
        each: {level: [0 %, 30 %, 60 %, 90 %]}
        where: abs(inlet-level - level) <= level-tolerance
        measure: count()
        min: 4
        source: ASHRAE 93-1986, as in Huang and Hsieh 1990, section VI
        confirmed: secondary
      noon-pairs:
        says: pairs of points that mirror solar noon, with the inlet {level} of the way
        only: not indoor
        each: {level: [0 %, 30 %, 60 %, 90 %]}
        where: abs(inlet-level - level) <= level-tolerance
        measure: pairs(solar_time, mirror-tolerance)
        min: 2
        source: ASHRAE 93-1986, as in Huang and Hsieh 1990, section VI
        confirmed: secondary
      ambient-range:
        says: the range of ambient temperature over all points
        measure: range(ambient)
        max: 30 K
        source: ASHRAE 93-1986, as in Huang and Hsieh 1990, section VI
        confirmed: secondary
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
      clear-noon:
        given:
          {irradiance: 900 W/m2, diffuse: 100 W/m2, incidence: 10 deg, wind: 3 m/s, ambient: 20 C,
           inlet: 70 C, outlet: 76 C, flow: 0.04 kg/s}
        expect: {accepted: pass}
      calm:
        like: clear-noon
        given: {wind: 1 m/s}
        expect: {wind: fail, accepted: fail}
      hot-inlet-may-swing-more:
        like: clear-noon
        given: {inlet: [68.8 C, 71.2 C]}
        expect: {inlet-steady: pass}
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
        min: 790 W/m2
        source: ASHRAE 93-1986, time constant test
        confirmed: recalled
      irradiance-steady:
        says: irradiance stays near its mean while the sun shines in
        measure: deviation(irradiance)
        over: sunlit
        max: 32 W/m2
        source: ASHRAE 93-1986, time constant test, with the steady-state test's limits
        confirmed: recalled
      inlet-steady:
        says: the inlet stays near its mean
        measure: deviation(inlet)
        over: data + lead-in
        max: 1 K
        source: ASHRAE 93-1986, time constant test, with the steady-state test's limits
        confirmed: recalled
      flow-steady:
        says: the flow stays near its mean
        measure: deviation(flow) / mean(flow)
        over: data + lead-in
        max: 2 %
        source: ASHRAE 93-1986, time constant test, with the steady-state test's limits
        confirmed: recalled
      ambient-steady:
        says: the air's temperature stays near its mean
        measure: deviation(ambient)
        over: data + lead-in
        max: 1.5 K
        source: ASHRAE 93-1986, time constant test, with the steady-state test's limits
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
        says: the trial lasts until under 0.30 of the step is left
        measure: completion
        min: 70 %
        source: ASHRAE 93, as in Xu and others 2012
        confirmed: secondary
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
        says: trials in which the collector is covered
        measure: count(shading)
        min: 1
        then: {step: cover}
        source: ASHRAE 93, as in Xu and others 2012
        confirmed: secondary
    examples:
      clean-step:
        given:
          {irradiance: 900 W/m2, ambient: 20 C, inlet: 20 C, outlet: 27 C, flow: 0.04 kg/s, shading: 1,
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
        given: {shading: 0}
        expect: {accepted: pass, enough-trials: fail}
  angle-modifier:
    like: steady-state
    definitions:
      test-angle: nearest(mean(angle), 0 deg, 30 deg, 45 deg, 60 deg)
      angle-tolerance:
        value: 2.5 deg
        says: how far a point may lie from its angle
        source: ASHRAE 93-1986, incidence angle modifier test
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
        source: ASHRAE 93-1986, incidence angle modifier test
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
        source: ASHRAE 93-1986, incidence angle modifier test
        confirmed: recalled
      points-per-angle:
        says: points at {wanted} (for tubes, across them); on a fixed mount, pairs of morning and afternoon
        each: {wanted: [30 deg, 45 deg, 60 deg]}
        where: abs(target - wanted) <= angle-tolerance and along < 0.5
        measure: >-
          count(abs(angle_rate) < moving-sun)
          + min(count(angle_rate >= moving-sun), count(angle_rate <= -moving-sun))
        min: 1
        source: ASHRAE 93-1986, incidence angle modifier test
        confirmed: recalled
      second-axis:
        says: points at {wanted} along the tubes
        each: {wanted: [30 deg, 45 deg, 60 deg]}
        where: abs(target - wanted) <= angle-tolerance and along >= 0.5
        measure: count()
        min: evacuated_tube
        then: {axis: along}
        source: ASHRAE 93-1986, incidence angle modifier test
        confirmed: recalled
    examples:
      turned-to-60:
        given:
          {irradiance: 490 W/m2, diffuse: 110 W/m2, incidence: 61 deg, wind: 3 m/s, ambient: 20 C,
           inlet: 21 C, outlet: 24 C, flow: 0.04 kg/s}
        expect: {accepted: pass}
      between-angles:
        like: turned-to-60
        given: {incidence: 52 deg}
        expect: {incidence: fail, accepted: fail}
      hot-inlet:
        like: turned-to-60
        given: {inlet: 40 C, outlet: 42 C}
        expect: {inlet-near-ambient: fail, accepted: fail}
      mornings-only:
        given: {target: [60 deg, 45 deg, 30 deg, 0 deg], angle_rate: -14 deg/h, along: 0, biaxial: 1, evacuated_tube: 1}
        expect: {normal-incidence: pass, points-per-angle: fail, second-axis: fail}
