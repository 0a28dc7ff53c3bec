# Faults of sensors and setup files, as they show in a log. All limits are this project's own.
#
# A conclusion with a `finding` is reported, with its `fix`. `mask` names the channels whose readings then
# count as missing. With `until`, the fault lasts from one period in which that rule holds to the next.
# Waiving a finding's id in the setup file keeps the finding, and the readings too. The setup's `diagnosis`
# key changes a limit or a definition, such as {on-time.max: 90 min}.
format: 1
title: Diagnosis of a log
tests:
  # One channel over the whole log. `typical` is its median and `high` its 99th percentile, in its own unit.
  scale:
    definitions:
      running-share: {value: 30 %, says: the share of the full flow at which the pump counts as running}
      high-sun-angle: 50 deg
    criteria:
      is-fluid: {measure: is_fluid_temperature, min: 1}
      is-air: {measure: is_air_temperature, min: 1}
      is-light: {measure: is_light, min: 1}
      is-global: {measure: is_global_light, min: 1}
      is-wind: {measure: is_wind_speed, min: 1}
      is-pressure: {measure: is_air_pressure, min: 1}
      is-humidity: {measure: is_air_humidity, min: 1}
      in-kelvin: {measure: typical, min: "when(concentrating and is_fluid_temperature, 450, 240)"}
      below-frost: {measure: typical, max: -90}
      in-fahrenheit: {measure: high, min: 58}
      wintry: {measure: high, max: 0}
      summer: {measure: high_sun, min: 12 h}
      beyond-the-sun: {measure: high, min: 2000}
      dim: {measure: high, max: 5}
      noon-seen: {measure: high_sun, min: 1 h}
      gale: {measure: typical, min: 20}
      thin-air: {measure: typical, max: 40000}
      bone-dry: {measure: high, max: 1.1}
    conclusions:
      kelvin-as-celsius:
        all: [{any: [is-fluid, is-air]}, in-kelvin]
        says: "{channel} is typically {typical:.0f} C"
        then: {finding: wrong-unit, mask: itself, fix: "The column is probably in K: correct the unit of {channel}."}
      celsius-as-kelvin:
        all: [{any: [is-fluid, is-air]}, below-frost]
        says: "{channel} is typically {typical:.0f} C"
        then: {finding: wrong-unit, mask: itself, fix: "The column is probably in C: correct the unit of {channel}."}
      fahrenheit-as-celsius:
        all: [is-air, in-fahrenheit, {not: in-kelvin}]
        says: "The air reaches {high:.0f} C"
        then:
          finding: wrong-unit
          mask: itself
          fix: The column is probably in F, and so may the other temperatures be. If not, it is another sensor's.
      celsius-as-fahrenheit:
        all: [is-air, wintry, summer, {not: below-frost}]
        says: "The air stays below {high:.0f} C under a summer sun"
        then:
          finding: wrong-unit
          mask: itself
          fix: The column is probably in C, and so may the other temperatures be.
      too-bright:
        all: [is-light, beyond-the-sun]
        says: "{channel} reaches {high:.0f} W/m2, more than the sun gives"
        then: {finding: wrong-unit, mask: itself, fix: "Check the unit and the scale of {channel}."}
      too-dim:
        all: [is-global, dim, noon-seen]
        says: "{channel} stays below {high:.2g} W/m2 with the sun high"
        then:
          finding: wrong-unit
          mask: itself
          fix: The column is probably in kW/m2, or is a voltage that needs a scale. If not, the sensor is dead.
      too-windy:
        all: [is-wind, gale]
        says: "The wind is typically {typical:.0f} m/s"
        then: {finding: wrong-unit, mask: itself, fix: "Check the unit of wind, and that it is not the direction."}
      too-thin:
        all: [is-pressure, thin-air]
        says: "The air's pressure is typically {typical:.4g} Pa"
        then: {finding: wrong-unit, mask: itself, fix: "The column is probably in hPa, kPa or bar."}
      too-dry:
        all: [is-humidity, bone-dry]
        says: "The humidity stays below {high:.2g} %"
        then: {finding: wrong-unit, mask: itself, fix: "The column is probably a fraction: set its unit to 1."}
      wrong-unit:
        any:
          [kelvin-as-celsius, celsius-as-kelvin, fahrenheit-as-celsius, celsius-as-fahrenheit, too-bright,
           too-dim, too-windy, too-thin, too-dry]
    examples:
      kelvin:
        given: {is_fluid_temperature: 1, concentrating: 0, typical: 330}
        expect: {kelvin-as-celsius: pass, wrong-unit: pass}
      a-trough-is-that-hot:
        like: kelvin
        given: {concentrating: 1}
        expect: {kelvin-as-celsius: fail}
      celsius:
        given: {is_fluid_temperature: 1, typical: -230}
        expect: {celsius-as-kelvin: pass}
      fahrenheit:
        given: {is_air_temperature: 1, concentrating: 0, typical: 70, high: 85}
        expect: {fahrenheit-as-celsius: pass}
      a-desert:
        like: fahrenheit
        given: {typical: 38, high: 49}
        expect: {fahrenheit-as-celsius: fail}
      frost-in-june:
        like: fahrenheit
        given: {typical: -9, high: -2, high_sun: 40 h}
        expect: {celsius-as-fahrenheit: pass}
      millivolts-times-too-much:
        given: {is_light: 1, high: 9000}
        expect: {too-bright: pass}
      kilowatts:
        given: {is_global_light: 1, high: 1.05, high_sun: 3 h}
        expect: {too-dim: pass}
      direction-as-speed:
        given: {is_wind_speed: 1, typical: 180}
        expect: {too-windy: pass}
      hectopascals:
        given: {is_air_pressure: 1, typical: 985}
        expect: {too-thin: pass}
      a-fraction:
        given: {is_air_humidity: 1, high: 0.95}
        expect: {too-dry: pass}

  # The whole log, in its best sun with the pump running.
  efficiency:
    definitions:
      best-sun: {value: 70 %, says: the share of the brightest irradiance}
    criteria:
      seen-enough: {measure: bright_time, min: 20 min}
      above-one:
        says: the efficiency, but for the least heat loss that a collector has
        measure: efficiency + when(concentrating, 0 W/(m2 K), 1 W/(m2 K)) * reduced
        min: when(unglazed, 1.15, 1)
        unit: "1"
      weak-sun: {measure: brightest, max: 420 W/m2}
      tiny: {measure: efficiency, min: 0, max: 0.03}
      rising: {measure: rise, min: 2 K, max: 80 K}
      pump-seen: {measure: flow_contrast, min: 20}
      daytime-log: {measure: sun_share, min: 80 %}
    conclusions:
      too-little-light:
        all: [seen-enough, above-one, weak-sun]
        says: "The efficiency comes to {efficiency:.3g}, and the irradiance stays below {brightest:.3g} W/m2"
        then:
          finding: wrong-unit
          channel: irradiance
          mask: itself
          fix: Irradiance may be in kW/m2 or Btu/(h ft2). If not, check the flow's unit and the area.
      too-much-heat:
        all: [seen-enough, above-one, {not: weak-sun}]
        says: "The efficiency comes to {efficiency:.3g}"
        then:
          finding: wrong-unit
          mask: itself
          fix: "Check the unit of {channel} (l/h for l/min makes it 60 times too large), the temperatures' and the area."
      too-little-heat:
        all: [seen-enough, tiny, rising, {not: weak-sun}, {any: [pump-seen, daytime-log]}]
        says: "The fluid warms by {rise:.1f} K, yet the efficiency comes to {efficiency:.2g}"
        then:
          finding: wrong-unit
          mask: itself
          fix: "Check the unit of {channel} (l/min for l/h makes it 60 times too small) and the area."
    examples:
      litres-a-minute:
        given: {bright_time: 3 h, efficiency: 36, reduced: 0.04 m2 K/W, brightest: 950 W/m2, unglazed: 0,
                concentrating: 0}
        expect: {too-much-heat: pass, too-little-light: fail}
      fluid-in-fahrenheit:
        like: litres-a-minute
        given: {efficiency: 0.9, reduced: 0.16 m2 K/W}
        expect: {too-much-heat: pass}
      btu:
        like: litres-a-minute
        given: {efficiency: 1.9, brightest: 300 W/m2}
        expect: {too-little-light: pass}
      litres-an-hour:
        like: litres-a-minute
        given: {efficiency: 0.01, rise: 7 K, flow_contrast: 1, sun_share: 100 %}
        expect: {too-little-heat: pass}
      the-pump-never-ran:
        like: litres-an-hour
        given: {sun_share: 40 %}
        expect: {too-little-heat: fail}

  # The whole log.
  columns:
    definitions:
      bright: 750 W/m2
    criteria:
      hot-air: {measure: warmest_air, min: 50 C}
      cool-inlet: {measure: warmest_inlet, max: 45 C}
      air-in-the-loop: {measure: air_between, min: 80 %}
      cool-outlet: {measure: warmest_outlet, max: 45 C}
      air-hottest: {measure: air_above, min: 80 %}
      air-in-celsius: {measure: warmest_air, max: 200 C}
      bright-for-long: {measure: bright_time, min: 2 h}
      mostly-diffuse: {measure: diffuse_share, min: 55 %, max: 98 %}
    conclusions:
      ambient-and-inlet:
        all: [hot-air, cool-inlet, air-in-the-loop]
        says: "The air reaches {warmest_air:.0f} C and lies between inlet and outlet, while the inlet reads like air"
        then:
          finding: swapped-sensors
          channel: ambient
          mask: ambient inlet
          fix: Exchange the columns of ambient and inlet.
      ambient-and-outlet:
        all: [hot-air, air-in-celsius, cool-outlet, air-hottest, {not: cool-inlet}]
        says: "The air reaches {warmest_air:.0f} C and is warmer than the inlet, while the outlet reads like air"
        then:
          finding: swapped-sensors
          channel: ambient
          mask: ambient outlet
          fix: Exchange the columns of ambient and outlet.
      beam-and-diffuse:
        all: [bright-for-long, mostly-diffuse]
        says: "In bright sun, {diffuse_share:.0%} or more of the light reads as diffuse"
        then:
          finding: swapped-sensors
          channel: diffuse
          mask: beam diffuse
          fix: The columns of beam and diffuse are probably exchanged. If not, adjust the shadow band.
    examples:
      air-in-the-pipe:
        given: {warmest_air: 70 C, warmest_inlet: 30 C, air_between: 99 %}
        expect: {ambient-and-inlet: pass}
      air-at-the-outlet:
        given: {warmest_air: 90 C, warmest_inlet: 70 C, warmest_outlet: 30 C, air_above: 99 %}
        expect: {ambient-and-outlet: pass}
      diffuse-at-noon:
        given: {bright_time: 5 h, diffuse_share: 80 %}
        expect: {beam-and-diffuse: pass}

  # One reading, in its channel's own unit. `nearly_highest` is the channel's 99.9th percentile.
  spikes:
    definitions:
      hottest-fluid: when(concentrating, 800, 400)
      most-flow: when(nearly_highest > 0, 10 * nearly_highest, 1e30)
    criteria:
      possible:
        measure: reading
        min: when(is_flow_meter, -most-flow, when(is_light, -900, when(is_wind_speed, -1, -70)))
        max: >-
          when(is_flow_meter, most-flow, when(is_fluid_temperature, hottest-fluid, when(is_light, 2200,
          when(is_air_pressure, 200000, when(is_air_humidity, 120, 80)))))
    conclusions:
      impossible-reading:
        not: possible
        says: "{channel} jumps to {reading:.4g}, which it cannot be"
        then:
          finding: impossible-reading
          mask: itself
          fix: Look for a loose contact. If that is the logger's code for no reading, list it in log.missing.
    examples:
      open-pt100:
        given: {is_flow_meter: 0, is_light: 0, is_wind_speed: 0, is_fluid_temperature: 1, concentrating: 0,
                reading: 850}
        expect: {impossible-reading: pass}
      stagnation:
        like: open-pt100
        given: {reading: 280}
        expect: {impossible-reading: fail}

  # The whole log. `unexplained` is the share of its bright samples that exceed the clearest sky's light on the
  # stated plane. The `if_` facts are that share with the azimuth turned by 180 deg, or with a sign changed.
  facing:
    definitions:
      bright: 500 W/m2
      margin: {value: 60 W/m2, says: "for the ground's light, a bright sky and the pyranometer's error"}
    criteria:
      seen-sun: {measure: sunny_time, min: 30 min}
      too-bright-for-the-plane: {measure: unexplained, min: 40 %}
      turning-explains: {measure: if_turned / unexplained, max: 25 %}
      hemisphere-explains: {measure: if_other_hemisphere / unexplained, max: 25 %}
      hemisphere-explains-best: {measure: if_turned - if_other_hemisphere, min: 1 %}
      longitude-explains: {measure: if_other_longitude / unexplained, max: 25 %}
      half-a-world-away:
        says: a smaller shift is left to the clock's check, which measures it
        measure: abs(stated_longitude)
        min: 30 deg
        max: 150 deg
      faces-the-pole: {measure: cos(stated_azimuth) * stated_latitude, min: 0 deg}
    conclusions:
      azimuth-from-south:
        all: [seen-sun, too-bright-for-the-plane, turning-explains, faces-the-pole, {not: hemisphere-explains-best}]
        choice: slip
        says: "{unexplained:.0%} of the bright readings exceed what a plane at azimuth {stated_azimuth:g} deg can get"
        then:
          finding: wrong-orientation
          mask: incidence
          fix: >-
            The azimuth counts clockwise from north, so south is 180: it is probably {turned_azimuth:g} deg. If the
            azimuth is right, check the latitude's sign.
      latitude-sign:
        all: [seen-sun, too-bright-for-the-plane, hemisphere-explains]
        choice: slip
        says: "{unexplained:.0%} of the bright readings exceed what the plane can get at latitude {stated_latitude:g} deg"
        then:
          finding: wrong-orientation
          mask: incidence
          fix: >-
            The latitude probably has the wrong sign: south of the equator it is negative. If it is right, check
            the azimuth, which counts clockwise from north.
      longitude-sign:
        all: [seen-sun, too-bright-for-the-plane, longitude-explains, half-a-world-away]
        choice: slip
        says: "{unexplained:.0%} of the bright readings exceed what the plane can get at those times"
        then:
          finding: wrong-orientation
          mask: incidence
          fix: >-
            The longitude probably has the wrong sign: west of Greenwich it is negative. If it is right, check
            log.time.zone.
    examples:
      south-as-zero:
        given:
          {sunny_time: 9 h, unexplained: 100 %, if_turned: 0 %, if_other_hemisphere: 60 %, if_other_longitude: 90 %,
           stated_azimuth: 0 deg, stated_latitude: 48 deg, stated_longitude: 8 deg}
        expect: {azimuth-from-south: pass, latitude-sign: fail}
      sydney-in-the-north:
        like: south-as-zero
        given: {if_turned: 10 %, if_other_hemisphere: 0 %}
        expect: {azimuth-from-south: fail, latitude-sign: pass}
      bright-clouds:
        like: south-as-zero
        given: {unexplained: 15 %}
        expect: {azimuth-from-south: fail}

  # One day: its irradiance is slid along a clear day's, or else the middle of its light is set against noon.
  # `offset` is the median of five such days. It errs by some 10 minutes, which `on-time` allows for.
  clock:
    definitions:
      first-light: {value: 10 W/m2, says: the rise above the night's reading that counts as light}
    criteria:
      fits-a-clear-day: {measure: misfit, max: 4 %}
      has-a-shape: {measure: swing, min: 25 %}
      long-enough: {measure: daylight, min: 4 h}
      dawn-to-dusk: {measure: light_lacking, min: -30 min, max: 60 min}
      has-a-night: {measure: night, min: 4 h, max: 20 h}
      on-time: {measure: abs(offset), max: 35 min}
    conclusions:
      clear-day:
        all: [fits-a-clear-day, has-a-shape, long-enough]
      telling-day:
        any: [clear-day, {all: [dawn-to-dusk, has-a-night]}]
      clock-offset:
        all: [telling-day, {not: on-time}]
        says: "By the daylight, the log's times are {ahead:+.1f} h ({offset:+.0f} min) off the sun"
        then:
          finding: clock-offset
          mask: incidence
          until: on-time
          fix: >-
            Set log.time.zone to a zone whose offset from UTC differs by {ahead:+.1f} h, with daylight saving
            only if the logger follows it. If the zone is right, check the longitude's sign and the azimuth.
    examples:
      summer-time:
        given: {misfit: 2 %, swing: 100 %, daylight: 12 h, offset: 45 min}
        expect: {clock-offset: pass}
      nearly-right:
        like: summer-time
        given: {offset: -20 min}
        expect: {clock-offset: fail}
      clouds-say-nothing:
        like: summer-time
        given: {misfit: 15 %, light_lacking: 3 h, night: 10 h}
        expect: {clock-offset: fail}
      light-before-dawn:
        like: clouds-say-nothing
        given: {light_lacking: 30 min}
        expect: {clock-offset: pass}

  # One span in which a channel holds its value. `tested` is the part of it with cause to move: daylight, or
  # for the fluid a running pump. `flicker` is how often the reading turns elsewhere, and `resolution` its step.
  stuck:
    definitions:
      sun-up: 15 deg
      some-light: 50 W/m2
    criteria:
      is-free: {measure: is_free_temperature, min: 1}
      is-inlet: {measure: is_inlet_temperature, min: 1}
      is-outlet: {measure: is_outlet, min: 1}
      is-radiation: {measure: is_radiation, min: 1}
      is-meter: {measure: is_flow_meter, min: 1}
      is-anemometer: {measure: is_anemometer, min: 1}
      lively: {measure: flicker, min: 5 %}
      others-lively: {measure: others_flicker, min: 5 %}
      fine-degrees: {measure: resolution, max: 0.02}
      tenths: {measure: resolution, max: 0.2}
      fine-share: {measure: resolution / abs(value), max: 0.1 %}
      blowing: {measure: value, min: 1}
      for-an-hour: {measure: tested, min: 1 h}
      for-hours: {measure: tested, min: 4 h}
      for-a-shift: {measure: tested, min: 6 h}
      beyond-a-day: {measure: tested, min: 15 h}
      for-days: {measure: tested, min: 72 h}
      for-a-week: {measure: held, min: 168 h}
      day-and-night: {measure: held, min: 24 h}
      from-first-to-last: {measure: held_share, min: 100 %}
      reads-nothing: {measure: abs(value), max: 0}
      gain-in-the-dark: {measure: dark_rise, min: 5 K}
    conclusions:
      stuck-temperature:
        any:
          - all: [{any: [is-free, is-inlet]}, lively, fine-degrees, for-an-hour]
          - all: [is-free, lively, tenths, for-hours]
          - all: [is-outlet, others-lively, from-first-to-last, for-hours]
          - all: [{any: [is-free, is-inlet]}, {any: [lively, others-lively]}, beyond-a-day]
      stuck-radiation:
        all: [is-radiation, {any: [{all: [lively, for-hours]}, {all: [others-lively, beyond-a-day]}]}]
      stuck-meter:
        any:
          - all: [is-meter, lively, fine-share, for-hours]
          - all: [is-meter, others-lively, beyond-a-day, gain-in-the-dark]
          - all: [is-meter, day-and-night, from-first-to-last, reads-nothing]
      stuck-anemometer:
        all: [is-anemometer, lively, {any: [for-days, {all: [blowing, for-hours]}]}]
      stuck-sensor:
        any: [stuck-temperature, stuck-radiation, stuck-meter, stuck-anemometer]
        says: "{channel} holds the value {value:.4g} for {held:.1f} h"
        then:
          finding: stuck-sensor
          mask: itself
          fix: Check the sensor, its cable and its input on the logger.
      # A fan's speed or a climate chamber's air may be entered as a constant, so the readings are kept.
      unchanging:
        all:
          - others-lively
          - from-first-to-last
          - {not: stuck-sensor}
          - any: [{all: [is-anemometer, for-a-week]}, {all: [is-free, for-a-shift]}]
        says: "{channel} holds the value {value:.4g} for {held:.0f} h"
        then:
          finding: stuck-sensor
          fix: The readings are kept, for they may be a value that was entered. If not, check the sensor.
    examples:
      frozen-thermometer:
        given:
          {is_free_temperature: 1, is_inlet_temperature: 0, is_radiation: 0, is_flow_meter: 0,
           is_anemometer: 0, is_outlet: 0, flicker: 30 %, others_flicker: 30 %, resolution: 0.01,
           tested: 2 h, value: 21}
        expect: {stuck-sensor: pass}
      coarse-thermometer:
        like: frozen-thermometer
        given: {resolution: 0.5}
        expect: {stuck-sensor: fail}
      regulated-inlet:
        like: frozen-thermometer
        given: {is_free_temperature: 0, is_inlet_temperature: 1, resolution: 0.1, tested: 6 h}
        expect: {stuck-sensor: fail}
      never-moved:
        like: frozen-thermometer
        given: {flicker: 0 %, resolution: null, tested: 30 h}
        expect: {stuck-sensor: pass}
      frozen-pyranometer:
        given: {is_radiation: 1, flicker: 30 %, tested: 5 h}
        expect: {stuck-radiation: pass}
      frozen-meter:
        given: {is_flow_meter: 1, flicker: 30 %, resolution: 0.00001, value: 0.04, tested: 5 h}
        expect: {stuck-meter: pass}
      flow-while-the-pipes-cool-apart:
        given: {is_flow_meter: 1, others_flicker: 30 %, tested: 48 h, dark_rise: 20 K}
        expect: {stuck-meter: pass}
      dead-meter:
        given: {is_flow_meter: 1, held: 48 h, held_share: 100 %, value: 0}
        expect: {stuck-meter: pass}
      no-anemometer:
        like: never-moved
        given: {is_free_temperature: 0, is_anemometer: 1, held: 700 h, held_share: 100 %}
        expect: {unchanging: pass}
      a-day-at-one-temperature:
        like: never-moved
        given: {tested: 8 h, held_share: 100 %}
        expect: {unchanging: pass, stuck-sensor: fail}
      the-outlet-must-move:
        like: a-day-at-one-temperature
        given: {is_outlet: 1}
        expect: {unchanging: fail, stuck-sensor: pass}
      a-calm-day:
        given: {is_anemometer: 1, flicker: 30 %, value: 0, tested: 20 h}
        expect: {stuck-anemometer: fail}

  # One channel on one day, in its own unit. A swing is the range of hourly means: `noise_swing` is what its
  # flicker alone would give, `widest_swing` that of its liveliest daytime, `others_swing` the other thermometers'.
  flicker:
    definitions:
      slight: when(is_radiation, 5, when(is_flow_meter, 0.5 % * abs(level), 0.2))
      most-noise: when(is_radiation, 30, when(is_flow_meter, 10 % * abs(level), 2))
    criteria:
      of-air: {measure: is_air_temperature, min: 1}
      of-inlet: {measure: is_inlet_temperature, min: 1}
      of-outlet: {measure: is_outlet, min: 1}
      of-light: {measure: is_radiation, min: 1}
      of-global-light: {measure: is_global_light, min: 1}
      of-flow: {measure: is_flow_meter, min: 1}
      whole-day: {measure: hours_read, min: 20 h}
      goes-nowhere: {measure: day_swing, max: "max(slight, min(1.8 * noise_swing, most-noise))"}
      no-flicker: {measure: noise_swing, max: 0}
      lives-on-other-days: {measure: widest_swing, min: 3}
      sunny-day: {measure: sun_swing, min: 400 W/m2}
      others-move: {measure: others_swing, min: 3 K}
      pump-ran: {measure: pump_on, min: 2 h}
      pump-rested: {measure: pump_off, min: 6 h}
      heat-came: {measure: highest_rise, min: 5 K}
      lit-at-night: {measure: level, min: 50}
      apart-at-night: {measure: abs(dark_rise), min: 5 K}
      warm-outlet-at-night: {measure: dark_rise, min: 5 K}
    conclusions:
      only-flickers:
        all: [whole-day, goes-nowhere, {not: no-flicker}, others-move]
      rests-apart:
        all: [pump-ran, pump-rested, apart-at-night]
      # A thermostat or a climate chamber may hold these.
      should-move:
        all: [sunny-day, {any: [of-air, {all: [of-inlet, rests-apart]}]}]
      dead-thermometer:
        any:
          - all: [should-move, lives-on-other-days]
          - all: [of-outlet, sunny-day, pump-ran, {any: [rests-apart, lives-on-other-days]}]
      dead-pyranometer:
        any: [{all: [of-light, lit-at-night]}, {all: [of-global-light, pump-ran, heat-came]}]
      dead-meter:
        all: [of-flow, pump-ran, warm-outlet-at-night]
      dead-sensor:
        all: [only-flickers, {any: [dead-thermometer, dead-pyranometer, dead-meter]}]
        says: "{channel} only flickers about {level:.4g}, day and night"
        then:
          finding: stuck-sensor
          mask: itself
          fix: The input is probably open or shorted, or the sensor is out of its place. Check it and its cable.
      lifeless:
        all: [only-flickers, should-move, {not: lives-on-other-days}]
        says: "{channel} only flickers about {level:.4g}, day and night"
        then:
          finding: stuck-sensor
          fix: The readings are kept, for a thermostat may hold them. If none does, the sensor is dead.
    examples:
      dead-air-sensor:
        given:
          {is_air_temperature: 1, is_inlet_temperature: 0, is_outlet: 0, is_radiation: 0, is_global_light: 0,
           is_flow_meter: 0, hours_read: 24 h, level: 21, day_swing: 0.1, noise_swing: 0.1, widest_swing: 14,
           sun_swing: 900 W/m2, others_swing: 40 K, pump_on: 8 h, pump_off: 15 h}
        expect: {dead-sensor: pass, lifeless: fail}
      fog:
        like: dead-air-sensor
        given: {sun_swing: 60 W/m2}
        expect: {dead-sensor: fail}
      never-alive:
        like: dead-air-sensor
        given: {widest_swing: 0.2}
        expect: {dead-sensor: fail, lifeless: pass}
      a-thermostat:
        like: dead-air-sensor
        given: {is_air_temperature: 0, is_inlet_temperature: 1, pump_on: 24 h, pump_off: 0 h}
        expect: {dead-sensor: fail, lifeless: fail}
      heat-without-light:
        like: dead-air-sensor
        given: {is_air_temperature: 0, is_radiation: 1, is_global_light: 1, level: 1, highest_rise: 25 K}
        expect: {dead-sensor: pass}
      daylight-at-night:
        like: heat-without-light
        given: {level: 400, highest_rise: 0 K}
        expect: {dead-sensor: pass}
      flow-in-resting-pipes:
        like: dead-air-sensor
        given: {is_air_temperature: 0, is_flow_meter: 1, level: 2, dark_rise: 20 K}
        expect: {dead-sensor: pass}

  # One day's samples with sun and flow. `falling` and `flat` are the shares with a clear loss, and with nothing.
  gain:
    definitions:
      sunny: 500 W/m2
      least-flow: 0.001 kg/(s m2)
      sure-to-gain:
        says: the reduced temperature up to which any such collector gains heat
        value: when(unglazed, 0.01 m2 K/W, when(air, 0.03 m2 K/W, 0.055 m2 K/W))
      no-efficiency: 0.04
    criteria:
      sunny-for-long: {measure: sunny_time, min: 90 min}
      sunny-for-a-while: {measure: sunny_time, min: 15 min}
      most-of-the-log: {measure: sunny_share, min: 30 %}
      losing: {measure: falling, min: 85 %}
      level: {measure: flat, min: 85 %}
      small-rise: {measure: abs(rise), max: 2 K}
      gaining: {measure: falling + flat, max: 40 %}
    conclusions:
      telling:
        any: [sunny-for-long, {all: [sunny-for-a-while, most-of-the-log]}]
      sound:
        all: [sunny-for-a-while, gaining]
      swapped-sensors:
        all: [telling, losing]
        says: "In full sun and with flow, the rise from inlet to outlet is {rise:+.1f} K"
        then:
          finding: swapped-sensors
          channel: inlet
          mask: inlet outlet temperature_rise
          until: sound
          fix: Exchange the columns of inlet and outlet. If they are right, the fluid flows backward.
      no-gain:
        all: [telling, level, small-rise]
        says: "In full sun and with flow, the rise from inlet to outlet is only {rise:+.2f} K"
        then:
          finding: no-gain
          channel: outlet
          mask: outlet temperature_rise
          until: sound
          fix: >-
            Look for an open bypass, a cover that is not logged as shaded, an outlet sensor out of its
            pocket, or one column used for both inlet and outlet.
    examples:
      exchanged:
        given: {sunny_time: 4 h, sunny_share: 5 %, falling: 99 %, flat: 1 %, rise: -8 K}
        expect: {swapped-sensors: pass, no-gain: fail, sound: fail}
      warming-up:
        like: exchanged
        given: {sunny_time: 20 min}
        expect: {swapped-sensors: fail}
      bypassed:
        like: exchanged
        given: {falling: 0 %, flat: 100 %, rise: 0.02 K}
        expect: {no-gain: pass}

  # The whole log's settled half hours with flow and no light. `pair_offset` is the rise that no loss explains.
  pair:
    definitions:
      dark: 5 W/m2
      settled: 1 K
      nearest: {value: 30 K, says: the span above the coolest night that is used}
      wide-enough: {value: 12 K, says: the span over which the collector's own loss is fitted}
      line-slack: {value: 8 W/m2, says: what curvature and stored heat may add to that line}
      slope-slack: {value: 30 %, says: how far wind and curvature may change its slope}
      worst-loss: when(unglazed, 40 W/(m2 K), 10 W/(m2 K))
      sky-loss: when(unglazed, 120 W/m2, 15 W/m2)
    criteria:
      dark-for-long: {measure: dark_time, min: 30 min}
      matched: {measure: abs(pair_offset), max: 0.15 K}
      consistent: {measure: agreement, min: 80 %}
    conclusions:
      sensor-offset:
        all: [dark-for-long, consistent, {not: matched}]
        says: "With flow and no light, the outlet reads {pair_offset:+.2f} K against the inlet, beyond any heat loss"
        then:
          finding: sensor-offset
          channel: outlet
          fix: >-
            Every point's rise is off by at least that. Compare the pair in one bath, and enter the difference
            as the outlet's offset in log.channels.
    examples:
      unmatched:
        given: {dark_time: 2 h, pair_offset: 0.4 K, agreement: 100 %}
        expect: {sensor-offset: pass}

  # One hour's means.
  sky:
    definitions:
      slack: max(50 W/m2, 10 % * total)
    criteria:
      parts-add-up: {measure: abs(parts - total), max: slack, unit: W/m2}
      diffuse-within: {measure: scattered - total, max: slack, unit: W/m2}
      diffuse-positive: {measure: scattered, min: -20 W/m2}
      beam-within: {measure: direct - total, max: slack, unit: W/m2}
      dni-within: {measure: level_direct - horizontal, max: "max(50 W/m2, 15 % * horizontal)", unit: W/m2}
      ghi-possible: {measure: horizontal - top, max: 100 W/m2}
    conclusions:
      open-sum:
        not: parts-add-up
        says: "Beam and diffuse add up to {parts:.0f} W/m2 where the irradiance is {total:.0f} W/m2"
        then:
          finding: irradiance-closure
          channel: irradiance
          mask: irradiance beam diffuse
          fix: Clean and level the sensors, check their calibration, and that all three are in the collector's plane.
      excess-diffuse:
        not: diffuse-within
        says: "Diffuse is {scattered:.0f} W/m2 where the whole irradiance is {total:.0f} W/m2"
        then:
          finding: irradiance-closure
          channel: diffuse
          mask: diffuse
          fix: Check that both sensors are in the collector's plane, not exchanged, and not shaded.
      impossible-split:
        any: [{not: diffuse-positive}, {not: beam-within}]
        says: "Of {total:.0f} W/m2, the beam would be more than the whole and the diffuse less than nothing"
        then:
          finding: irradiance-closure
          channel: diffuse
          mask: beam diffuse
          fix: The pyranometer is shaded, soiled or under snow while the beam sensor is not, or beam is really dni.
      excess-dni:
        not: dni-within
        says: "The direct light on level ground comes to {level_direct:.0f} W/m2 where ghi is {horizontal:.0f} W/m2"
        then:
          finding: irradiance-closure
          channel: dni
          mask: dni ghi
          fix: The horizontal pyranometer is shaded or under snow, or the calibration of dni is wrong.
      excess-ghi:
        not: ghi-possible
        says: "ghi is {horizontal:.0f} W/m2 where only {top:.0f} W/m2 reach the top of the atmosphere"
        then:
          finding: irradiance-closure
          channel: ghi
          mask: dni ghi
          fix: The columns or the cables of dni and ghi are probably exchanged in these hours.
      irradiance-closure:
        any: [open-sum, excess-diffuse, impossible-split, excess-dni, excess-ghi]
    examples:
      closed:
        given:
          {total: 900 W/m2, parts: 910 W/m2, scattered: 110 W/m2, direct: 800 W/m2, horizontal: 800 W/m2,
           level_direct: 700 W/m2, top: 1150 W/m2}
        expect: {irradiance-closure: fail}
      soiled-pyranometer:
        like: closed
        given: {total: 780 W/m2}
        expect: {open-sum: pass}
      too-much-diffuse:
        like: closed
        given: {scattered: 1000 W/m2}
        expect: {excess-diffuse: pass}
      negative-diffuse:
        like: closed
        given: {scattered: -60 W/m2}
        expect: {impossible-split: pass}
      snow-on-the-level-sensor:
        like: closed
        given: {horizontal: 300 W/m2}
        expect: {excess-dni: pass}
      dni-as-ghi:
        like: closed
        given: {top: 480 W/m2}
        expect: {excess-ghi: pass}

  # One steadiness rule, tried on a constant reading with the sensor's own noise.
  noise:
    criteria:
      meets-its-rule: {measure: passing, min: 2 %}
      random: {measure: whiteness, min: 0.85}
    conclusions:
      noisy-sensor:
        all: [random, {not: meets-its-rule}]
        says: "{channel} scatters by {noise:.2g} {unit} from sample to sample, which alone fails {rule}"
        then:
          finding: noisy-sensor
          fix: Shield the cable, lengthen the logger's integration time, or log means in place of single readings.
    examples:
      hum:
        given: {passing: 0 %, whiteness: 1}
        expect: {noisy-sensor: pass}
      clouds:
        like: hum
        given: {whiteness: 0.3}
        expect: {noisy-sensor: fail}
