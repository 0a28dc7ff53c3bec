# Results and data sheets that cannot be true, whatever the standard. All limits are this project's own: they
# lie well outside what certified collectors reach, so they catch a slip in the setup, and not a poor product.
#
# A conclusion with a `finding` that holds makes the test incomplete, unless it says `blocks: no`.
# Waiving the finding's id in the setup file lifts that, as a listed deviation.
format: 1
title: Results that cannot be true
tests:
  # One test's values. `peak` is its efficiency without loss, and `loss` the heat loss for each K, at 30 K above
  # ambient. NAME_doubt is half the 95 % interval: a value is impossible only if all of that interval is.
  result:
    definitions:
      highest-peak:
        value: >-
          when(evacuated_tube or air, when(on_gross_area, 0.92, when(on_absorber_area, 2.5, 1.1)),
          when(unglazed, 1, when(on_gross_area, 0.9, 0.95)))
        says: tubes and their reflectors gather light from beyond the absorber
      lowest-peak: when(air, 0.1, when(glazed and not of_field, 0.35, when(unglazed or concentrating, 0.15, 0.2)))
      least-loss:
        value: when(of_field or concentrating, 0, when(unglazed, 3, when(glazed, 1.2, 0.1))) * 1 W/(m2 K)
        says: a field's slope swings with the filters, so it only has to be a loss
      most-loss: when(unglazed, 120, when(air, 50, when(glazed, 15, 6))) * 1 W/(m2 K)
      may-exceed-one: evacuated_tube or air or concentrating
    criteria:
      peak-too-high: {measure: peak - peak_doubt, min: highest-peak, unit: "1"}
      peak-too-low: {measure: peak + peak_doubt, max: lowest-peak, unit: "1"}
      peak-unusually-low:
        says: half the peak of the best flat plate, as twice the area or lb/h for kg/h would give
        measure: peak + peak_doubt
        max: when(glazed and not of_field, 0.43, 0)
        unit: "1"
      loss-unusually-high:
        measure: loss - loss_doubt
        min: when(evacuated_tube and not of_field, 3.5 W/(m2 K), most-loss)
        unit: W/(m2 K)
      loss-too-high: {measure: loss - loss_doubt, min: most-loss, unit: W/(m2 K)}
      loss-too-low: {measure: loss + loss_doubt, max: least-loss - 0.001 W/(m2 K), unit: W/(m2 K)}
      b0-too-high: {measure: b0 - b0_doubt, min: 0.6}
      b0-too-low: {measure: b0 + b0_doubt, max: "when(may-exceed-one, -1, -0.03)", unit: "1"}
      kd-too-high: {measure: kd - kd_doubt, min: "when(may-exceed-one, 2, 1.15)", unit: "1"}
      kd-too-low: {measure: kd + kd_doubt, max: "when(concentrating, -0.05, 0.5)", unit: "1"}
      daily-too-high: {measure: alpha0 - alpha0_doubt, min: "when(on_absorber_area, 1, 0.85)", unit: "1"}
      daily-too-low: {measure: alpha0 + alpha0_doubt, max: 0.2}
      daily-unusually-low: {measure: alpha0 + alpha0_doubt, max: 0.3}
      many-impossible-days:
        says: the share of days that the standard's rule efficiency-possible rejects
        measure: impossible_share
        min: 50 %
      day-loss-too-high: {measure: u_s - u_s_doubt, min: 1 MJ/(m2 K day)}
      day-loss-too-low: {measure: u_s + u_s_doubt, max: -0.02 MJ/(m2 K day)}
      cools-too-fast: {measure: tau_c + tau_c_doubt, max: 0.1 day}
      cools-too-slowly: {measure: tau_c - tau_c_doubt, min: 40 day}
      responds-too-fast: {measure: tau + tau_doubt, max: 2 s}
      responds-too-slowly: {measure: tau - tau_doubt, min: 2 h}
      ratio-too-high: {measure: ratio - ratio_doubt, min: 1.25}
      ratio-too-low: {measure: ratio + ratio_doubt, max: 0.35}
    conclusions:
      too-efficient:
        all: [peak-too-high]
        says: "The peak efficiency comes to {peak:.3g} on {area:g} m2, more than any {kind} collector has"
        then:
          finding: impossible-efficiency
          fix: >-
            The area is probably too small: check specimen.area and area_basis. If they are right, check the
            flow's unit, the fluid and the pyranometer's scale.
      too-inefficient:
        all: [peak-too-low]
        says: "The peak efficiency comes to {peak:.3g} on {area:g} m2, less than any {kind} collector has"
        then:
          finding: impossible-efficiency
          fix: >-
            The area is probably too large: it may be in ft2, or that of several collectors. If it is right, check
            the flow's unit (lb/h for kg/h, l/min for gpm), the fluid and specimen.kind.
      impossible-loss:
        any: [loss-too-high, loss-too-low]
        says: "The heat loss comes to {loss:.3g} W/(m2 K), which no {kind} collector has"
        then:
          finding: impossible-loss
          fix: >-
            Check specimen.kind, the area, the units of flow and temperatures, and that the ambient sensor is in
            the shade. For an evacuated flat plate, waive impossible-loss.
      doubtful-efficiency:
        all: [peak-unusually-low, {not: peak-too-low}]
        says: "The peak efficiency comes to {peak:.3g} on {area:g} m2, less than nearly any {kind} collector has"
        then:
          finding: doubtful-efficiency
          blocks: "no"
          fix: Check that the area is not that of two collectors, the flow's unit (lb/h for kg/h) and specimen.kind.
      doubtful-loss:
        all: [loss-unusually-high, {not: loss-too-high}]
        says: "The heat loss comes to {loss:.3g} W/(m2 K), more than sound tubes lose"
        then: {finding: doubtful-loss, blocks: "no", fix: "Check specimen.kind, the area, and the tubes' vacuum."}
      doubtful-daily-efficiency:
        all: [daily-unusually-low, {not: daily-too-low}]
        says: "The daily efficiency comes to {alpha0:.3g} on {area:g} m2, less than nearly any water heater has"
        then:
          finding: doubtful-efficiency
          blocks: "no"
          fix: Check the area, and water_mass (lb or gallons for kg).
      impossible-b0:
        any: [b0-too-high, b0-too-low]
        says: "b0 comes to {b0:.3g}, which no {kind} collector has"
        then:
          finding: impossible-modifier
          fix: Check the tilt, the azimuth, the clock and specimen.kind, and that the pyranometer is in the plane.
      impossible-kd:
        any: [kd-too-high, kd-too-low]
        says: "kd comes to {kd:.3g}, which no {kind} collector has"
        then:
          finding: impossible-modifier
          fix: Check specimen.kind, and that diffuse irradiance is measured in the collector's plane, well shaded.
      impossible-daily-efficiency:
        any: [daily-too-high, daily-too-low]
        says: "The daily efficiency comes to {alpha0:.3g} on {area:g} m2, which no water heater has"
        then:
          finding: impossible-efficiency
          fix: >-
            Check the area (of all the heater's collectors, in m2), water_mass (lb or gallons for kg) and the
            irradiation's unit (kWh/m2 for MJ/m2).
      impossible-days:
        all: [many-impossible-days]
        says: "On {area:g} m2, {impossible_share:.0%} of the days have an efficiency that no water heater has"
        then: {finding: impossible-efficiency, fix: "Check the area, water_mass and the irradiation's unit."}
      impossible-daily-loss:
        any: [day-loss-too-high, day-loss-too-low]
        says: "The loss by day comes to {u_s:.3g} MJ/(m2 K day), which no water heater has"
        then: {finding: impossible-loss, fix: "Check the area, water_mass and the ambient sensor."}
      impossible-cooling:
        any: [cools-too-fast, cools-too-slowly]
        says: "The tank cools with a time constant of {tau_c:.3g} days, which no water heater has"
        then: {finding: impossible-loss, fix: "Check the unit of the duration, and that no water was drawn."}
      impossible-response:
        any: [responds-too-fast, responds-too-slowly]
        says: "The time constant comes to {tau:.3g} s, which no collector has"
        then: {finding: impossible-time-constant, fix: Check the unit of the log's time.}
      impossible-ratio:
        any: [ratio-too-high, ratio-too-low]
        says: "The field gives {ratio:.3g} times its data sheet's power, which is too far off to be its own doing"
        then:
          finding: impossible-ratio
          fix: Check the area, the units of flow and power, and that specimen.rated is in SI units on that area.
    examples:
      flat-plate:
        given:
          {glazed: 1, unglazed: 0, evacuated_tube: 0, air: 0, concentrating: 0, of_field: 0, on_gross_area: 1,
           on_absorber_area: 0, peak: 0.78, peak_doubt: 0.01, loss: 4 W/(m2 K), loss_doubt: 0.2 W/(m2 K)}
        expect: {too-efficient: fail, too-inefficient: fail, impossible-loss: fail}
      area-too-small:
        like: flat-plate
        given: {peak: 1.02}
        expect: {too-efficient: pass}
      too-few-points-to-tell:
        like: area-too-small
        given: {peak_doubt: 0.3}
        expect: {too-efficient: fail}
      tubes-that-lose-like-a-pool-mat:
        like: flat-plate
        given: {glazed: 0, evacuated_tube: 1, loss: 18 W/(m2 K)}
        expect: {impossible-loss: pass}

  # The setup's `specimen.rated`, by the same limits. `peak` is each of eta0_b, eta0_hem and fr_ta in turn, `loss`
  # a1 and fr_ul, and `modifier` the highest entry of each angle table.
  rated:
    like: result
    definitions:
      lowest-peak: 0.15
    criteria:
      b0-too-low: {measure: b0, max: "when(may-exceed-one, -1, -0.001)", unit: "1"}
      peak-unusually-low: null
      loss-unusually-high: null
      b0-negative: {measure: b0, max: -0.001}
      a2-possible: {measure: a2, min: 0 W/(m2 K2), max: "when(unglazed or air, 1, 0.09) * 1 W/(m2 K2)"}
      a5-positive: {measure: a5, min: 0 J/(m2 K)}
      a5-small: {measure: a5, min: 1.5 J/(m2 K), max: 200 J/(m2 K)}
      modifier-possible: {measure: modifier, min: 0.5, max: "when(may-exceed-one, 3, 1.1)"}
    conclusions:
      too-efficient:
        says: "{name} is {peak:g}, more than any {kind} collector has"
        then: {finding: impossible-rating, fix: "Write a share, as 0.75 or 75 %, on the area that area_basis names."}
      too-inefficient:
        says: "{name} is {peak:g}, less than any {kind} collector has"
        then: {finding: impossible-rating, fix: "Write a share, as 0.75 or 75 %."}
      impossible-loss:
        says: "{name} is {loss:g} W/(m2 K), which no {kind} collector has"
        then:
          finding: impossible-rating
          fix: >-
            Write the loss without the minus sign of SRCC's sheets, in W/(m2 K): 1 Btu/(h ft2 F) is 5.678 of them.
            Check specimen.kind too. For an evacuated flat plate, waive impossible-rating.
      impossible-b0:
        all: [b0-too-low]
        says: "{name} is {b0:g}, so the modifier would rise with the angle, as no {kind} collector's does"
        then:
          finding: impossible-rating
          fix: "The sheet uses the other sign convention. Here K = 1 - b0 (1/cos - 1): drop the minus sign."
      doubtful-efficiency: null
      doubtful-loss: null
      negative-b0:
        all: [b0-negative, {not: b0-too-low}]
        says: "{name} is {b0:g}, and the b0 form never exceeds 1, so it gives 1 at every angle"
        then:
          finding: doubtful-rating
          blocks: "no"
          fix: >-
            If the sheet uses the other sign convention, drop the minus sign: here K = 1 - b0 (1/cos - 1). A
            modifier that rises needs tables: iam, or iam_longitudinal and iam_transversal.
      modifier-as-b0:
        all: [b0-too-high]
        says: "{name} is {b0:g}, which no collector has"
        then:
          finding: impossible-rating
          fix: "It is probably the modifier at 50 deg, and no b0: write iam: {{50: {b0:g}}}, or the sheet's whole table."
      impossible-kd:
        says: "{name} is {kd:g}, which no {kind} collector has"
        then: {finding: impossible-rating, fix: "Write a share, as 0.9. Check specimen.kind, and that it is not b0."}
      impossible-a2:
        not: a2-possible
        says: "{name} is {a2:g} W/(m2 K2), which no {kind} collector has"
        then: {finding: impossible-rating, fix: "Drop a minus sign, count its zeros, and check that it is not a1."}
      impossible-a5:
        not: a5-positive
        says: "{name} is {a5:g} J/(m2 K), and no heat capacity is negative"
        then: {finding: impossible-rating, fix: Write it without the minus sign.}
      a5-in-kilojoules:
        all: [a5-small]
        says: "{name} is {a5:g} J/(m2 K), where collectors have thousands"
        then: {finding: doubtful-rating, blocks: "no", fix: "It is probably in kJ/(m2 K): multiply it by 1000."}
      impossible-table:
        not: modifier-possible
        says: "{name} reaches {modifier:g}, which no {kind} collector's modifier does"
        then: {finding: impossible-rating, fix: "Write shares, as 0.94 for 94 %, and check specimen.kind."}
    examples:
      other-sign:
        given: {evacuated_tube: 0, air: 0, concentrating: 0, b0: -0.15, b0_doubt: 0}
        expect: {impossible-b0: pass, modifier-as-b0: fail}
      tubes-gain-off-the-normal:
        like: other-sign
        given: {evacuated_tube: 1}
        expect: {impossible-b0: fail, negative-b0: pass}
      modifier-at-50:
        like: other-sign
        given: {b0: 0.92}
        expect: {modifier-as-b0: pass}
