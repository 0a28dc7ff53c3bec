# What to do next. Each option (a task that the standard still lacks) is held against these rules alone, and gets
# the first `action` that holds for it. The option whose action stands first is taken; among equals, the one with
# the `least`. An option with no action waits for another day. Nothing here can accept a point.
format: 1
title: The planned order
tests:
  options:
    definitions:
      heating-rate: {value: 1.5 K/min, says: until the rig has shown its own}
      cooling-rate: {value: 1.5 K/min, says: until the rig has shown its own}
      settling: {value: 2 min, says: what any change of the inlet takes beyond its heating or cooling}
      trial-length: {value: 10 min, says: of a time constant's step}
      inlet-drift: {value: 60 %, says: of a level's tolerance; so far may the air move before the set point follows it}
      short-wait: 10 min
      passing-cloud: 10 min
      flicker: {value: 8 %, says: light that varies by more than this starts the sky's lead-in afresh}
      sunshine: {value: 30 %, says: of a clear sky's direct light}
      review-every: {value: 5 min, says: "and whenever a point is accepted, or the sun comes or goes"}
      fruitless-points: {value: 3, says: so many points that do not help a need put it aside}
      precision-batch: {value: 4, says: points against which a change of the inlet is weighed}
      most-points: {value: 300, says: "a test stops here, whatever the plan's precision"}
    criteria:
      in-time:
        says: its point can still end today, within its slot if it has one; else it is doomed, and dropped
        measure: slack
        min: 0 s
      periods-known:
        says: the time constant sets the other tests' periods, so they wait for it
        measure: awaits_tau
        max: 0
      needs-own-samples:
        says: another test's points will not serve it as well
        measure: comes_free
        max: 0
      best-sky:
        says: the sky suits no other option better, but for a passing cloud
        measure: poor_for - best_poor_for
        max: passing-cloud
      loses-no-appointment:
        says: it costs no twin, and no passage of the sun through a test angle
        measure: appointments_lost
        max: 0
      due: {says: the rig would not stand ready for long, measure: idle, max: short-wait}
      due-soon: {says: resting is not worth a cold start, measure: idle, max: 40 min}
      under-way: {measure: current, min: 1}
      nearly-done: {measure: finish, max: 6 min}
      in-sunshine: {measure: poor_for, max: 0 s}
      overcast: {measure: dark_for, min: 1 h}
      by-appointment: {measure: appointed, min: 1}
      for-efficiency: {measure: efficiency, min: 1}
      for-precision: {measure: extra, min: 1}
      lacking: {says: no single point is already waiting for a twin in its place, measure: spare, max: 0}
      new-time-of-day: {says: single points at this level do not already cover this hour, measure: covered, max: 0}
      noon-is-near:
        says: the efficiency points that are lacking would fill the time until noon, or it is just past
        measure: to_noon
        min: -1 h
        max: noon_work + 30 min
      for-any-sky: {measure: wants_sky, max: 0}
      its-sky-has-come: {measure: wanted_sky_for, min: 20 min}
      its-sky-was-here: {measure: wanted_sky_gone, max: 40 min}
      at-temperature: {measure: change, max: 5 min}
      fruitful: {measure: since_fruitless, min: 2 h}
    conclusions:
      possible:
        all: [in-time, periods-known, needs-own-samples]
      promising:
        all: [possible, best-sky, loses-no-appointment, due, fruitful, new-time-of-day]
      wanted:
        all: [promising, lacking, for-any-sky, {not: for-precision}]
      finish-the-point:
        says: its point is minutes away
        all: [promising, under-way, nearly-done, in-sunshine, {any: [lacking, for-efficiency]}, for-any-sky, {not: for-precision}]
        choice: action
        then: {least: -appointed}
      hold-under-overcast:
        says: there has been no sun for an hour, so the bath is left where it is
        all: [possible, under-way, overcast, for-efficiency, due-soon]
        choice: action
      keep-appointment:
        says: the sun is about to stand where this point needs it
        all: [promising, by-appointment]
        choice: action
        then: {least: finish - 5 min * current}
      day-type-by-sky:
        says: the sky is what this day type needs
        all: [promising, {not: for-any-sky}, {any: [its-sky-has-come, {all: [its-sky-was-here, at-temperature]}]}]
        choice: action
        then: {least: wanted_sky_gone - 1 s * current}
      carry-on:
        says: the rig is set for it, and a passing cloud is waited out
        all: [wanted, under-way]
        choice: action
      keep-noon-for-efficiency:
        says: the hours about noon go to efficiency, in the order that heats and cools least
        all: [wanted, for-efficiency, noon-is-near]
        choice: action
        then: {least: tour}
      use-the-flanks:
        says: this test can use sun that efficiency does not need
        all: [wanted, {not: for-efficiency}]
        choice: action
        then: {least: tour}
      next-temperature:
        says: next in the order that heats and cools least
        all: [wanted]
        choice: action
        then: {least: tour}
      narrow-the-interval:
        says: it narrows the interval most for its time
        all: [promising, for-precision]
        choice: action
        then: {least: -narrowing * (1 + 30 % * current * efficiency)}
      lay-in-spares:
        says: a spare point at another hour gives clouds one chance less to take its twin
        all: [promising, for-efficiency]
        choice: action
        then: {least: "when(current, -1 h, stock * 1 h + finish)"}
      get-ready:
        says: nothing can be measured yet, so the bath is brought to temperature
        all: [possible, due-soon, best-sky, loses-no-appointment]
        choice: action
        then: {least: tour + 1 h * spare + 1 h * (1 - appointed) - 10 min * current}
      wait-for-sky:
        says: nothing else is left for today
        all: [possible, due-soon, loses-no-appointment]
        choice: action
        then: {least: finish - 30 min * current}
      rest:
        says: the sun will not serve for a while
        all: [possible, loses-no-appointment]
        choice: action
        then: {least: idle, rest: idle - 30 min}
