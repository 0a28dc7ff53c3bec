# Xu, Wang, Yuan, Li and Ruan, Solar Energy 86 (2012) 1222-1231. The paper takes its time constant, and the
# steady test that it compares itself with, from ASHRAE 93-2003.
format: 1
title: Xu and others 2012, dynamic test of air collectors
extends: ashrae-93-2003
tests:
  air-dynamic:
    windows:
      kind: clock
      data: 5 min
      source: this project; the fits use every sample of the accepted periods
      confirmed: own
    definitions:
      diffuse-share:
        value: 15 %
        says: the share of diffuse light at which the gains from beam and diffuse merge into fr_ta
        source: this project; the blue sky of ISO 9806
        confirmed: own
      full-sun:
        value: 790 W/m2
        says: the light for the heated steps; in less the absorber is cooler, and the slope comes out lower
        source: this project; the least irradiance of the steady test of ASHRAE 93-2003
        confirmed: own
      beam-floor:
        value: 200 W/m2
        says: the paper's regression divides by beam irradiance, and leaves out samples with less
        source: this project
        confirmed: own
      model-error:
        value: 3 W/m2
        says: the rms of a systematic error in useful heat; a sensitivity is how far it could move a value
        source: this project
        confirmed: own
      # For method95: how large each effect may be that the model leaves out. All are this project's own.
      range-a2: 0.015 W/(m2 K2)
      range-a2-fitted: 0.007 W/(m2 K2)  # what is left of it where the curvature was fitted
      range-a3: 0.15 J/(m3 K)
      range-a4: 0.15
      range-ambient: 0.5 %  # of the loss, for each K that the air is off 20 C
      range-angle: 0.2
      range-diffuse: 0.15
      range-absorber-excess: 35 K  # above the inlet, in full sun
      range-humidity: 1.5 %
      range-slow-mass: 2 %
      range-order: 25 %
      range-kd: 8 %
    criteria:
      data-complete:
        says: no reading is missing
        measure: missing()
        max: 0 %
        source: this project
        confirmed: own
      sampling:
        says: samples are close enough in time to catch the transients
        measure: interval()
        max: 10 s
        source: Xu and others 2012, section 3.2
        confirmed: primary
      flow-floor:
        says: the air flows
        measure: min(flow) / area
        min: 0.001 kg/(s m2)
        source: this project
        confirmed: own
      flow-steady:
        says: the 30 s means of the flow stay near their mean
        measure: deviation(means(flow, 30 s)) / mean(flow)
        max: 2 %
        source: Xu and others 2012, section 2, assumption 4
        confirmed: primary
      incidence:
        says: the angle modifier is within 2 % of 1, or, if it is unknown, the sun is near the normal
        measure: max(incidence)
        max: otherwise(flat_angle(2 %), 30 deg)
        unit: deg
        source: Xu and others 2012, section 2, assumption 5
        confirmed: primary
      inlet-step:
        says: the inlet temperature changes sharply
        measure: range(inlet)
        min: 4 K
        required: false
        source: this project
        confirmed: own
      irradiance-step:
        says: the light on the collector changes sharply, by cover or by cloud
        measure: range(received)
        min: 250 W/m2
        required: false
        source: this project
        confirmed: own
    # `withholds` names the values that are not reported while a rule fails; with `remedy`, more running helps.
    campaign:
      sunshine:
        says: measure with 300 W/m2 or more on the collector
        where: received >= 300 W/m2
        measure: sum(duration)
        min: 2 h
        then: {remedy: steps}
        source: this project; the paper's identifying run lasts 3 h
        confirmed: own
      inlet-steps:
        says: switch the heater on and off; periods with a step of the inlet
        measure: count(inlet_step)
        min: 1
        then: {remedy: steps, withholds: c}
        source: this project; Xu and others 2012, section 3.2, step the heater
        confirmed: own
      irradiance-steps:
        says: shade the collector, or measure under passing clouds; periods with a step of the light
        measure: count(irradiance_step)
        min: 1
        then: {remedy: steps}
        source: this project; Xu and others 2012, section 3.2, shade the collector
        confirmed: own
      transients:
        says: without any step the time constants cannot be found
        any: [inlet-steps, irradiance-steps]
        required: false
        then: {withholds: tau1 tau2 a b c e_b e_d f}
      temperature-range:
        says: to tell heat loss from optical gain, measure at another inlet temperature; the range so far
        measure: min(range(inlet), range(inlet - ambient))
        min: 15 K
        then: {remedy: steps, withholds: fr_ul f}
        source: this project
        confirmed: own
      separates-gain:
        says: to pin the intercept, measure in sunshine with the heater off; its sensitivity
        measure: fr_ta_sensitivity
        max: 0.03
        then: {remedy: steps, withholds: fr_ta e_b e_d}
        source: this project
        confirmed: own
      separates-diffuse:
        says: to tell diffuse light from beam, measure under clouds
        measure: kd_sensitivity
        max: 0.12
        required: false
        then: {remedy: clouds, withholds: kd e_d}
        source: this project
        confirmed: own
      model-fits:
        says: the equation must describe the data, so check the clock and any shading that is not logged; its rms error
        measure: misfit
        max: 15 %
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
      flow-range:
        says: the flow is the same in all periods
        measure: deviation(flow) / mean(flow)
        max: 2 %
        source: Xu and others 2012, section 2, assumption 4
        confirmed: primary
    examples:
      hazy-sun:
        given:
          {irradiance: 600 W/m2, diffuse: 280 W/m2, incidence: 5 deg, ambient: 15 C, inlet: 45 C,
           outlet: 60 C, flow: 0.06 kg/s}
        expect: {accepted: pass, inlet-step: fail, irradiance-step: fail}
      steps-are-welcome:
        like: hazy-sun
        given: {inlet: [15 C, 45 C], shaded: [0, 1]}
        expect: {accepted: pass, inlet-step: pass, irradiance-step: pass}
      off-the-sun:
        like: hazy-sun
        given: {incidence: 40 deg}
        expect: {incidence: fail, accepted: fail}
