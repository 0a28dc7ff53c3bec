# CNS B7277 as Huang and Du describe it (J. Sol. Energy Eng. 113, 1991); the standard's own text was not at hand.
# `confirmed` says how far each limit is: secondary (read in that paper) or own (this project's choice).
#
# A day or a night runs from the end of one mixing to the end of the next. Its facts:
#   tank_start, tank_end   the mean of the probes at those two moments
#   spread_start           how far the probes were apart at the first
#   mixing_time            the longer mixing, from its first sample to its last
#   duration               from start to end
#   off_noon               how far a day's middle lies from solar noon
format: 1
title: CNS B7277 (1990), solar water heaters
tests:
  collecting:
    windows:
      kind: event
      missing: skip
      source: Huang and Du 1991, section 5.1
      confirmed: secondary
    definitions:
      period:
        value: 9 h
        says: the length of a collecting day, about solar noon
        source: Huang and Du 1991, section 5.1 (1)
        confirmed: secondary
      daily-irradiation: otherwise(integral(irradiance), irradiation)
      daily-efficiency: otherwise(mean(efficiency), water_mass * 4184 J/(kg K) * (tank_end - tank_start) / (area * daily-irradiation))
      operating-variable: (tank_start - mean(ambient)) / daily-irradiation
      # For method95: how large each effect may be that the model leaves out. All are this project's own.
      range-wind: 8 %  # of the loss, for each m/s
      range-irradiation: 6 %  # of alpha0, from a day of 20 MJ/m2 to one of none
      range-season: 4 %
      range-mixing: 1 %  # Huang and Du found under 0.9 %
    criteria:
      data-complete:
        says: no more than a minute of the day lacks a reading
        measure: missing()
        max: 0.2 %
        source: this project
        confirmed: own
      irradiance-gap:
        says: the irradiance has no gap, be it blank or, within 3 h of noon, logged as 0
        measure: missing(irradiance) + mean(irradiance <= 0 W/m2 and abs(solar_time) < 3 h)
        max: 0.2 %
        source: this project
        confirmed: own
      tank-probes:
        says: no tank probe has failed
        measure: when(known(tank_end - tank_start), missing(tank), 100 %)
        max: 0.2 %
        source: this project
        confirmed: own
      collecting-period:
        says: the day lasts nine hours
        measure: duration
        min: period - 15 min
        max: period + 15 min
        unit: h
        source: Huang and Du 1991, section 5.1 (1); the tolerance is this project's
        confirmed: own
      about-noon:
        says: the day is symmetric about solar noon
        measure: abs(off_noon)
        max: 30 min
        source: Huang and Du 1991, section 5.1 (1); the tolerance is this project's
        confirmed: own
      mixing:
        says: the tank is mixed, so that its probes agree at the start and at the end
        measure: max(spread_start, last(tank_spread))
        max: 1 K
        source: Huang and Du 1991, section 4
        confirmed: secondary
      mixing-time:
        says: mixing is too short to lose heat
        measure: mixing_time
        max: 2 min
        source: Huang and Du 1991, section 4
        confirmed: secondary
      irradiation-floor:
        says: the day has enough sun
        measure: daily-irradiation
        min: 7 MJ/m2
        source: Huang and Du 1991, section 5.1 (2)
        confirmed: secondary
      wind:
        says: the day's mean wind is light
        measure: mean(wind)
        max: 3 m/s
        source: Huang and Du 1991, section 5.1 (3)
        confirmed: secondary
      operating-range:
        says: X, the tank's starting excess over ambient per irradiation, is in range
        measure: operating-variable
        min: -0.5 K m2/MJ
        max: 2 K m2/MJ
        source: Huang and Du 1991, section 5.1 (4)
        confirmed: secondary
      unshaded:
        says: the collector is not covered
        measure: max(shaded)
        max: 0
        source: this project
        confirmed: own
      connected:
        says: the valves between tank and collector are open
        measure: max(isolated)
        max: 0
        source: this project
        confirmed: own
      efficiency-possible:
        says: the tank gained no more heat than the sun gave
        measure: daily-efficiency
        max: 100 %
        source: this project
        confirmed: own
    conclusions:
      good-weather:
        all: [irradiation-floor, wind]
      tank-measured:
        all: [tank-probes, mixing, mixing-time]
    campaign:
      ten-days:
        says: accepted days
        measure: count()
        min: 10
        source: Huang and Du 1991, section 5.1 (5)
        confirmed: secondary
      x-spread:
        says: the range of X over the days, which a slope needs
        measure: range(x)
        min: 0.1 K m2/MJ
        source: this project
        confirmed: own
    examples:
      first-day-of-table-2:
        given:
          {water_mass: 73.4 kg, area: 1 m2, irradiance: 423.9 W/m2, wind: 2.59 m/s, ambient: 20.29 C, tank: 34 C,
           tank_start: 27.3 C, tank_end: 41.4 C, spread_start: 0.3 K, tank_spread: 0.3 K, mixing_time: 1 min,
           data: 9 h, duration: 9 h, off_noon: 0 s, solar_time: 0 h, mixing: 0, step: 60 s}
        expect: {accepted: pass}
      windy:
        like: first-day-of-table-2
        given: {wind: 3.1 m/s}
        expect: {wind: fail, accepted: fail}
      dull:
        like: first-day-of-table-2
        given: {irradiance: 210 W/m2}
        expect: {irradiation-floor: fail, accepted: fail}
      started-too-hot:
        like: first-day-of-table-2
        given: {tank_start: 50 C, tank_end: 55 C}
        expect: {operating-range: fail, accepted: fail}
      still-stratified:
        like: first-day-of-table-2
        given: {tank_spread: 4 K}
        expect: {mixing: fail, accepted: fail}
      probe-failed:
        like: first-day-of-table-2
        given: {tank: null, tank_end: null}
        expect: {tank-probes: fail, accepted: fail}

  cooling:
    windows:
      kind: event
      missing: skip
      source: Huang and Du 1991, section 6
      confirmed: secondary
    definitions:
      period:
        value: 3 h
        says: the length of the cooling phase
        source: Huang and Du 1991, section 6
        confirmed: secondary
      time-constant: duration / ln((tank_start - mean(ambient)) / (tank_end - mean(ambient)))
      # For method95: how large each effect may be that the model leaves out. All are this project's own.
      range-wind: 3 %  # of the loss, for each m/s
      range-warmth: 0.4 %  # of the loss, for each K
      range-dusk: 4 %
    criteria:
      data-complete:
        says: no more than a minute of the night lacks a reading
        measure: missing()
        max: 0.6 %
        source: this project
        confirmed: own
      tank-probes:
        says: no tank probe has failed
        measure: when(known(tank_end - tank_start), missing(tank), 100 %)
        max: 0.6 %
        source: this project
        confirmed: own
      cooling-period:
        says: the tank cools for three hours
        measure: duration
        min: period - 15 min
        unit: h
        source: Huang and Du 1991, section 6; the tolerance is this project's
        confirmed: own
      mixing:
        says: the tank is mixed, so that its probes agree at the start and at the end
        measure: max(spread_start, last(tank_spread))
        max: 1 K
        source: Huang and Du 1991, section 4
        confirmed: secondary
      mixing-time:
        says: mixing is too short to lose heat
        measure: mixing_time
        max: 2 min
        source: Huang and Du 1991, section 4
        confirmed: secondary
      cooling-difference:
        says: the tank starts well above the air
        measure: tank_start - mean(ambient)
        min: 20 K
        source: Huang and Du 1991, section 6
        confirmed: secondary
      irradiance-ceiling:
        says: the sun is gone, or the collector is covered
        measure: max(when(shaded == 1, 0 W/m2, irradiance))
        max: 10 W/m2
        source: Huang and Du 1991, section 6, ask for no sun; the figure is this project's
        confirmed: own
      isolation-steady:
        says: the valves to the collector stay open, or stay closed
        measure: max(isolated) - min(isolated)
        max: 0
        source: this project
        confirmed: own
      tank-cooled:
        says: the tank ends cooler than it began, and warmer than the air
        measure: min(tank_start - tank_end, tank_end - mean(ambient))
        min: 0.05 K
        source: this project
        confirmed: own
    conclusions:
      tank-measured:
        all: [tank-probes, mixing, mixing-time]
    campaign:
      connected-night:
        says: nights with the collector connected
        where: isolated == 0
        measure: count()
        min: 1
        source: Huang and Du 1991, section 6, who set no number
        confirmed: own
      connected-nights-wanted:
        says: the connected nights that a run goes on for
        where: isolated == 0
        measure: count()
        min: 3
        required: false
        source: this project
        confirmed: own
      isolated-nights-wanted:
        says: the nights with the tank isolated that a run goes on for
        where: isolated == 1
        measure: count()
        min: 3
        required: false
        source: this project
        confirmed: own
      extra-loss:
        says: the system cools hardly faster than its isolated tank
        measure: (tau_0 - tau_c) / tau_c
        max: 10 %
        required: false
        source: this project; Huang and Du see reverse flow at 11.8 % and name none at 6.8 %
        confirmed: own
      extra-loss-moderate:
        says: the system does not cool much faster than its isolated tank
        measure: (tau_0 - tau_c) / tau_c
        max: 30 %
        required: false
        source: this project; Huang and Du call 44.1 % severe, and not 15.5 %
        confirmed: own
      reverse-flow:
        says: the loop runs backwards at night
        not: extra-loss
        required: false
        then: {finding: reverse-flow}
        source: Huang and Du 1991, section 6
      severe-reverse-flow:
        all: [reverse-flow, {not: extra-loss-moderate}]
        required: false
        source: Huang and Du 1991, section 6
    examples:
      good-night:
        given:
          {irradiance: 0 W/m2, ambient: 20 C, tank: 54 C, tank_start: 55 C, tank_end: 53.5 C, spread_start: 0.2 K,
           tank_spread: 0.2 K, mixing_time: 1 min, data: 3 h, duration: 3 h, solar_time: 8 h, mixing: 0, step: 60 s}
        expect: {accepted: pass}
      lukewarm:
        like: good-night
        given: {tank_start: 39 C, tank_end: 38.2 C}
        expect: {cooling-difference: fail, accepted: fail}
      evening-sun:
        like: good-night
        given: {irradiance: 150 W/m2}
        expect: {irradiance-ceiling: fail, accepted: fail}
      covered:
        like: evening-sun
        given: {shaded: 1}
        expect: {accepted: pass}
      system-a-of-table-3:
        given: {tau_0: 2.75 day, tau_c: 2.46 day}
        expect: {reverse-flow: pass, severe-reverse-flow: fail}
      system-d-of-table-3:
        given: {tau_0: 3.76 day, tau_c: 2.61 day}
        expect: {severe-reverse-flow: pass}
      system-e-of-table-3:
        given: {tau_0: 3.00 day, tau_c: 2.81 day}
        expect: {reverse-flow: fail}
