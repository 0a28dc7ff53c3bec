# No standard: a dynamic model is fitted to every sound sample. docs/all-weather.md describes the method.
format: 1
title: All-weather test (no standard)
tests:
  all-weather:
    windows:
      kind: clock
      data: 5 min
      source: this project; the fit uses every sample of the accepted periods
      confirmed: own
    definitions:
      warm-up:
        value: 15 min
        says: after a gap the model runs this long before it is compared with the outlet
        source: this project
        confirmed: own
      curve-to:
        value: when(unglazed, 10 K, 50 K)
        says: how far above ambient the curve's doubt is judged
        source: this project
        confirmed: own
      longitudinal-b0:
        value: 0.12
        says: the modifier along tubes, where it is not rated
        source: this project
        confirmed: own
      # For method95: how large each effect may be that the model leaves out. All are this project's own.
      range-shape: (when(unglazed, 1.5, 0.7) + split_estimated) * 1 W/m2  # rms
      range-peak: 0.4 %
      range-loss: 1.5 %
      range-order: 6 %
      range-angle-form: when(evacuated_tube, 0.03, 0.01) + 0.05 * split_estimated  # at 60 deg
    criteria:
      data-complete:
        says: no reading is missing
        measure: missing()
        max: 0 %
        source: this project
        confirmed: own
      sampling:
        says: samples are close enough in time to follow the collector
        measure: interval()
        max: 5 min
        source: this project
        confirmed: own
      flow-floor:
        says: the fluid flows
        measure: min(flow) / area
        min: 0.001 kg/(s m2)
        source: this project
        confirmed: own
      unshaded:
        says: no shade falls that the pyranometer does not see; a rig's own cover is known darkness
        measure: max(shaded) * (1 - has_cover)
        max: 0
        source: this project
        confirmed: own
      possible-light:
        says: the irradiance is one that a sky can give
        measure: mean(irradiance)
        min: -20 W/m2
        max: 1600 W/m2
        source: this project
        confirmed: own
      possible-diffuse:
        says: the diffuse light lies between none and all; how far it is outside
        measure: max(mean(diffuse_light) - 1.05 * mean(irradiance), -mean(diffuse_light))
        max: 30 W/m2
        source: this project
        confirmed: own
    # Under `then`, `withholds` names the values that are not reported while a rule fails. A doubt is half the
    # 95 % interval, with method95.
    campaign:
      sunshine:
        says: measure in sunshine, with 300 W/m2 or more of beam light on the collector
        where: beam_light >= 300 W/m2 and shaded == 0
        measure: sum(duration)
        min: 2 h
        source: this project
        confirmed: own
      temperature-range:
        says: to tell heat loss from optical gain, measure at another inlet temperature; the range so far
        measure: min(range(inlet), range(inlet - ambient))
        min: when(unglazed, 8 K, 15 K)
        then: {withholds: eta0_b eta0_hem a1 a2 a3 a4 a6 a7}
        source: this project
        confirmed: own
      separates-gain:
        says: >-
          to pin the peak efficiency, measure in high sun with the inlet near ambient (if unglazed, in a logged
          wind of 2 to 4 m/s); its doubt
        measure: eta0_hem_doubt
        max: 0.04
        then: {withholds: eta0_b eta0_hem a4 a6 a7}
        source: this project
        confirmed: own
      separates-loss:
        says: to pin the heat loss, measure with a cold, a middle and a hot inlet; the doubt of a1
        measure: a1_doubt
        max: when(unglazed, 4, 1) * 1 W/(m2 K)
        then: {withholds: a1 a2 a3}
        source: this project
        confirmed: own
      separates-angle:
        says: to find the angle modifier, measure in sunshine from near the normal to 60 deg; the doubt of b0
        measure: b0_doubt
        max: when(evacuated_tube or unglazed, 0.15, 0.08)
        required: false
        then: {withholds: b0}
        source: this project
        confirmed: own
      sun-in-place:
        says: the share of sunny periods with more beam light than a sun at that slant can give
        # 1150 W/m2 is a high mountain's sun. Diffuse light that a shade ring hides is counted as beam.
        measure: >-
          count(beam_light > 1150 W/m2 * max(cos(incidence), 0) + 0.25 * diffuse_light + 20 W/m2 and incidence > 65 deg)
          / max(count(beam_light > 100 W/m2), 1)
        max: 2 %
        required: false
        then: {withholds: b0}
        source: this project
        confirmed: own
      sun-misplaced:
        says: >-
          At wide angles the collector gets more beam light than its stated plane can, so the angle modifier is withheld.
          Check the log's clock and time zone, the azimuth and the tilt.
        not: sun-in-place
        required: false
        then: {finding: sun-misplaced}
      separates-diffuse:
        says: to tell diffuse light from beam, measure under clouds too; the doubt of kd
        measure: kd_doubt
        max: 0.12
        required: false
        then: {withholds: kd}
        source: this project
        confirmed: own
      separates-capacity:
        says: to find the heat capacity, step the inlet or measure under passing clouds; the doubt of tau
        measure: tau_doubt / tau
        max: 40 %
        required: false
        then: {withholds: a5 tau tau95}
        source: this project
        confirmed: own
      curve-known:
        says: to narrow the curve, measure in sunshine with a cold and a hot inlet, in a logged wind of 2 to 4 m/s; its doubt
        measure: curve_doubt
        max: when(unglazed, 8 %, 5 %)
        source: this project
        confirmed: own
      model-fits:
        says: the model must describe the data (if not, check the clock and any shading that is not logged); its rms error
        measure: misfit
        max: 15 %
        then: {withholds: all}
        source: this project
        confirmed: own
      possible-gain:
        says: the peak efficiency must be a possible one (if not, check the sensors, the units and the area)
        measure: fitted_gain
        min: 0.05
        max: 1.5  # reflectors and tubes can exceed 1 on their absorber's area
        then: {withholds: all}
        source: this project
        confirmed: own
    examples:
      passing-clouds:
        given:
          {irradiance: [250 W/m2, 900 W/m2], diffuse: 240 W/m2, incidence: 55 deg, ambient: 15 C,
           inlet: [20 C, 60 C], outlet: 50 C, flow: 0.04 kg/s}
        expect: {accepted: pass}
      pump-off:
        like: passing-clouds
        given: {flow: 0 kg/s}
        expect: {flow-floor: fail, accepted: fail}
      shade-ring-slipped:
        like: passing-clouds
        given: {diffuse: 800 W/m2}
        expect: {possible-diffuse: fail, accepted: fail}
