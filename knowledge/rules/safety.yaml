# These rules outrank all others. Their limits (max_temperature, min_flow and so on) are the rig file's
# `safety` key; --set and waivers do not reach them. A name that ends in _for is how long something has lasted.
#
# A conclusion with an `action` puts the specimen into the rig's safe state:
#   suspend   until the condition has been gone for clear_after
#   stop      until a person starts the run again
format: 1
title: Safety of the rig
tests:
  safety:
    criteria:
      temperature:
        measure: hottest
        max: max_temperature
        required: false
      above-frost:
        measure: coldest
        min: frost
        required: false
      wind-speed:
        measure: wind
        max: max_wind
        required: false
      flowing:
        measure: flow
        min: min_flow
        required: false
      flow-settled:
        measure: flowing_for
        min: 12 s
        required: false
      flow-found:
        measure: dry_for
        max: no_flow_after
        required: false
      heating:
        measure: heater
        min: 0.001
        required: false
      pumping:
        measure: pump
        min: 0.5
        required: false
      readings-present:
        measure: missing
        max: 0.5
        required: false
      readings-fresh:
        measure: missing_for
        max: stale_after
        required: false
      wind-fresh:
        measure: wind_missing_for
        max: max(stale_after, 10 min)
        required: false
      readings-possible:
        measure: wildest
        min: -60 C
        max: 400 C
        required: false
      reading-alive:
        measure: frozen_for
        max: frozen_after
        required: false
      outputs-follow:
        measure: unconfirmed
        max: 0.5
        required: false
      just-restarted:
        measure: restarted_for
        max: 15 min
        required: false
      patience:
        measure: fault_for
        max: give_up_after
        required: false
      has-worked:
        measure: worked
        min: 0.5
        required: false

    conclusions:
      dry:
        all: [pumping, {not: flowing}, readings-present, outputs-follow]
        required: false
      may-heat:
        all: [flowing, flow-settled, readings-present]
        says: The heater is held off unless this holds.
        required: false

      over-temperature:
        all: [{not: temperature}, readings-possible, {not: just-restarted}]
        says: the fluid is too hot
        then: {action: stop, shows: temperature}
        required: false
      stagnation:
        all: [{not: temperature}, readings-possible, just-restarted]
        says: the collector overheated while the rig was off
        then: {action: suspend, shows: temperature}
        required: false
      heating-without-flow:
        all: [heating, {not: flowing}]
        says: the heater is on, and nothing flows
        then: {action: suspend, shows: flowing}
        required: false
      no-flow:
        not: flow-found
        says: the pump is on, and nothing flows
        then: {action: stop, shows: flowing}
        required: false
      frost:
        not: above-frost
        says: the fluid may freeze
        then: {action: suspend, shows: above-frost}
        required: false
      storm:
        not: wind-speed
        says: the wind is too strong for the mount
        then: {action: suspend, shows: wind-speed}
        required: false
      stale-wind:
        not: wind-fresh
        says: the wind is not being measured, so a storm would go unseen
        then: {action: suspend}
        required: false
      stale-reading:
        not: readings-fresh
        says: a reading that safety needs is missing
        then: {action: suspend}
        required: false
      implausible-reading:
        not: readings-possible
        says: a temperature cannot be true
        then: {action: suspend, shows: readings-possible}
        required: false
      frozen-reading:
        not: reading-alive
        says: the regulated temperature does not answer to full heat
        then: {action: stop}
        required: false
      actuator-fault:
        not: outputs-follow
        says: an actuator does not follow
        then: {action: suspend}
        required: false

      fault:
        any: [stale-reading, implausible-reading, actuator-fault]
        required: false
      lasting-fault:
        all: [fault, {any: [{not: patience}, {not: has-worked}]}]
        says: the fault has not gone away
        then: {action: stop}
        required: false

    examples:
      too hot under test:
        given: {hottest: 99 C, wildest: 99 C, max_temperature: 98 C, restarted_for: 1 h}
        expect: {over-temperature: pass, stagnation: fail}
      too hot after a power cut:
        given: {hottest: 130 C, wildest: 130 C, max_temperature: 98 C, restarted_for: 8 s}
        expect: {over-temperature: fail, stagnation: pass}
      a pump that has stopped:
        given: {heater: 0.4, pump: 1, flow: 0 kg/s, min_flow: 0.002 kg/s, missing: 0, unconfirmed: 0}
        expect: {heating-without-flow: pass, dry: pass, may-heat: fail}
