# What to do next. An option is a task that the standard or the plan still lacks. Each gets the first `action`
# that holds for it; the option whose action stands first in the file is taken, and among equals the one with the
# `least`. An option with no action waits for another day. Nothing here can accept a point.
format: 1
title: The planned order
tests:
  screening:
    definitions:
      heating-rate: {value: 1.5 K/min, says: until the rig has shown its own}
      cooling-rate: {value: 1.5 K/min, says: until the rig has shown its own}
      settling: {value: 2 min, says: what any change of the inlet takes beyond its heating or cooling}
      trial-length: {value: 10 min, says: of a time constant's step}
      inlet-drift: {value: 80 %, says: of a level's tolerance; so far may the air move before the set point follows}
      short-wait: 10 min
      long-wait: 1 h
      passing-cloud: 10 min
      flicker: {value: 8 %, says: light that varies by more than this starts the sky's lead-in afresh}
      sunshine: {value: 30 %, says: of a clear sky's direct light}
      review-every: {value: 5 min, says: and whenever a point is accepted or the sun comes or goes}
      fruitless-points: {value: 3, says: so many points that do not help a need put it aside}
      precision-batch: {value: 4, says: points against which a change of the inlet is weighed}
      most-points: {value: 300, says: a test stops here even if the plan's precision is not reached}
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
      loses-no-appointment:
        says: it costs no twin, and no passage of the sun through a test angle
        measure: appointments_lost
        max: 0
      best-sky:
        says: the sky suits no other option better, but for a passing cloud
        measure: poor_for - best_poor_for
        max: passing-cloud
      due:
        says: the rig would not stand ready for long, or nothing else could end much sooner
        measure: min(idle, finish - best_finish)
        max: short-wait
      due-soon:
        says: resting is not worth a cold start
        measure: idle
        max: long-wait
      new-time-of-day:
        says: single points at this level do not already cover this hour
        measure: covered
        max: 0
      fruitful:
        says: its points have not lately been coming without helping its need
        measure: since_fruitless
        min: 2 h
      long-dark:
        says: there has been no sunshine, and no light enough for any test
        measure: min(dark_for, best_poor_for)
        min: 40 min
    conclusions:
      possible:
        all: [in-time, periods-known, needs-own-samples]
      rest-under-overcast:
        says: the sky is overcast, so the rig rests until the sun shows
        all: [possible, long-dark]
        choice: action
        then: {least: finish, rest: 24 h}
      promising:
        all: [possible, loses-no-appointment, best-sky, due, due-soon, new-time-of-day, fruitful]
        choice: action
        then: {go: choosing}
      get-ready:
        says: nothing better can be measured yet, so the rig stands ready for this
        all: [possible, loses-no-appointment, best-sky, due-soon]
        choice: action
        then: {least: tour + 1 h * (spare - appointed) - 10 min * current}
      rest:
        says: the sun will not serve for a while
        all: [possible, loses-no-appointment]
        choice: action
        then: {least: idle, rest: idle - 30 min}
    examples:
      ready:
        given:
          {slack: 2 h, awaits_tau: 0, comes_free: 0, appointments_lost: 0, poor_for: 0 s, best_poor_for: 0 s,
           idle: 0 s, covered: 0, since_fruitless: 9 h, dark_for: 0 s, finish: 1 h, best_finish: 5 min}
        expect: {promising: pass}
      doomed:
        like: ready
        given: {slack: -1 min}
        expect: {in-time: fail, promising: fail, rest: fail}
      before-the-time-constant:
        like: ready
        given: {awaits_tau: 1}
        expect: {periods-known: fail, possible: fail}
      shared-samples:
        like: ready
        given: {comes_free: 1}
        expect: {needs-own-samples: fail, possible: fail}
      costs-a-twin:
        like: ready
        given: {appointments_lost: 1}
        expect: {loses-no-appointment: fail, promising: fail}
      passing-cloud:
        like: ready
        given: {poor_for: 6 min}
        expect: {promising: pass}
      haze-that-suits-another-test:
        like: ready
        given: {poor_for: 25 min}
        expect: {best-sky: fail, promising: fail}
      before-the-sun:
        like: ready
        given: {idle: 25 min}
        expect: {due: fail, get-ready: pass}
      long-before-the-sun:
        like: ready
        given: {idle: 2 h}
        expect: {due-soon: fail, rest: pass}
      enough-spares:
        like: ready
        given: {covered: 1}
        expect: {new-time-of-day: fail, promising: fail}
      wrong-half-of-the-day:
        like: ready
        given: {since_fruitless: 10 min}
        expect: {fruitful: fail, promising: fail}
      overcast:
        like: ready
        given: {dark_for: 80 min, poor_for: 80 min, best_poor_for: 80 min}
        expect: {long-dark: pass, rest-under-overcast: pass}
  choosing:
    criteria:
      under-way: {says: the rig is set for it, measure: current, min: 1}
      nearly-done: {says: its point ends within minutes, measure: finish, max: 6 min}
      by-appointment: {says: it needs the sun where it is about to stand, measure: appointed, min: 1}
      for-efficiency: {says: it is a point of the efficiency curve, measure: efficiency, min: 1}
      for-precision: {says: it goes beyond the standard's minimum, measure: extra, min: 1}
      lacking: {says: no single point is already waiting for a twin in its place, measure: spare, max: 0}
      noon-is-near:
        says: the efficiency points that are lacking would fill the time until noon, or it is just past
        measure: to_noon * efficiency
        min: -1 h
        max: noon_work + 30 min
      efficiency-waits: {says: efficiency points are lacking, measure: noon_work, min: 1 s}
      for-any-sky: {says: it is no day type of one sky, measure: wants_sky, max: 0}
      its-sky-has-come: {says: its sky has lasted, measure: wanted_sky_for, min: 30 min}
      its-sky-was-here:
        says: its sky was seen not long ago; a change of the inlet counts against it
        measure: wanted_sky_gone + 20 * change
        max: 1 h
    conclusions:
      wanted:
        all: [lacking, for-any-sky, {not: for-precision}]
      finish-the-point:
        says: its point is minutes away
        all: [under-way, nearly-done, for-any-sky, {not: for-precision}]
        choice: action
        then: {least: -appointed}
      keep-appointment:
        says: the sun is about to stand where this point needs it
        all: [by-appointment]
        choice: action
        then: {least: finish - 5 min * current}
      day-type-by-sky:
        says: the sky is what this day type needs
        any: [its-sky-has-come, its-sky-was-here]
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
        says: efficiency does not need this sun
        all: [wanted, efficiency-waits, {not: for-efficiency}]
        choice: action
        then: {least: tour}
      next-temperature:
        says: next in the order that heats and cools least
        all: [wanted]
        choice: action
        then: {least: tour}
      narrow-the-interval:
        says: it narrows the interval most for its time
        all: [for-precision]
        choice: action
        then: {least: -narrowing * (1 + current * (0.1 % + 30 % * efficiency))}
      lay-in-spares:
        says: a spare point at another hour gives its pair another chance
        all: [for-efficiency]
        choice: action
        then: {least: "when(current, -1 h, stock * 1 h + finish)"}
      wait-for-its-sky:
        says: only this day type is left, so its sky is waited for
        not: for-any-sky
        choice: action
        then: {least: finish - 30 min * current}
    examples:
      early-efficiency:
        given:
          {current: 0, finish: 30 min, appointed: 0, efficiency: 1, extra: 0, spare: 0, to_noon: 4 h,
           noon_work: 2 h, wants_sky: 0, wanted_sky_for: 0 s, wanted_sky_gone: 9 h, change: 10 min}
        expect: {noon-is-near: fail, next-temperature: pass}
      early-angle:
        like: early-efficiency
        given: {efficiency: 0}
        expect: {use-the-flanks: pass}
      angle-when-efficiency-is-done:
        like: early-angle
        given: {noon_work: 0 s}
        expect: {use-the-flanks: fail, next-temperature: pass}
      towards-noon:
        like: early-efficiency
        given: {to_noon: 2 h}
        expect: {keep-noon-for-efficiency: pass}
      begun:
        like: early-efficiency
        given: {current: 1}
        expect: {carry-on: pass}
      last-minutes:
        like: begun
        given: {finish: 3 min}
        expect: {finish-the-point: pass}
      twin:
        like: early-efficiency
        given: {appointed: 1}
        expect: {keep-appointment: pass}
      spare:
        like: early-efficiency
        given: {spare: 1}
        expect: {lay-in-spares: pass}
      precision:
        like: early-efficiency
        given: {extra: 1}
        expect: {narrow-the-interval: pass}
      day-type-without-its-sky:
        like: early-angle
        given: {wants_sky: 1}
        expect: {wait-for-its-sky: pass}
      day-type-with-its-sky:
        like: day-type-without-its-sky
        given: {wanted_sky_for: 30 min}
        expect: {day-type-by-sky: pass}
      day-type-in-a-lull:
        like: day-type-without-its-sky
        given: {wanted_sky_gone: 20 min, change: 0 s}
        expect: {day-type-by-sky: pass}
  # The all-weather test. Its options are the settings of inlet, cover, fan and tracker for the next spell.
  experiment:
    definitions:
      spell: {value: 40 min, says: "at one setting, once the inlet is there"}
      heating-rate: {value: 1.5 K/min, says: until the rig has shown its own}
      cooling-rate: {value: 1.5 K/min, says: until the rig has shown its own}
      sunshine: {value: 200 W/m2, says: of beam light on the collector}
      least-measured: {value: 16 h, says: "before the test may stop: one day's sky biases its points alike"}
      most-sunshine: {value: 30 h, says: the test stops here even if the plan's precision is not reached}
    criteria:
      daylight:
        says: a clear sky would light the collector
        measure: clear_light
        min: 100 W/m2
      fruitful:
        says: this setting of cover and tracker has not lately given a spell without a point
        measure: since_fruitless
        min: 8 h
      plain:
        says: the collector is uncovered and faces the sun as well as it can
        measure: shaded + off_sun / (1 deg)
        max: 0
      keeps-stepping:
        says: the inlet moves on in time, lest a drift of the sky or a sensor pass for an effect of temperature
        measure: level_for
        max: 70 min
      spares-the-sun:
        says: it covers the collector only while the sun is hidden
        measure: shaded * direct
        max: 200 W/m2
      level-is-due:
        says: this level has not been held for two days
        measure: since_level
        min: 48 h
    conclusions:
      rest-in-the-dark:
        says: the sun is too low for this collector
        not: daylight
        choice: action
        then: {rest: 10 min}
      usable:
        all: [{any: [fruitful, plain]}, keeps-stepping, spares-the-sun]
      see-each-level:
        says: a curve needs every level, and of those that are lacking this narrows it most
        all: [usable, level-is-due]
        choice: action
        then: {least: -narrowing * spell / (spell + change)}
      narrow-the-curve:
        says: under this sky it narrows the curve most for its time
        all: [usable]
        choice: action
        then: {least: -narrowing * spell / (spell + change / 2)}
      hold-the-only-level:
        says: the plan allows no other inlet
        all: [plain]
        choice: action
        then: {least: -narrowing}
    examples:
      sunny:
        given:
          {clear_light: 900 W/m2, direct: 800 W/m2, since_fruitless: 9 h, shaded: 0, off_sun: 0 deg,
           level_for: 0 s, since_level: 2 h}
        expect: {narrow-the-curve: pass}
      dusk:
        like: sunny
        given: {clear_light: 40 W/m2}
        expect: {rest-in-the-dark: pass}
      first-morning:
        like: sunny
        given: {since_level: 99 h}
        expect: {see-each-level: pass}
      long-at-one-level:
        like: sunny
        given: {level_for: 90 min}
        expect: {keeps-stepping: fail, usable: fail, hold-the-only-level: pass}
      cover-in-the-sun:
        like: sunny
        given: {shaded: 1}
        expect: {spares-the-sun: fail, plain: fail, usable: fail}
      angle-that-gave-nothing:
        like: sunny
        given: {off_sun: 60 deg, since_fruitless: 1 h}
        expect: {fruitful: fail, usable: fail}
