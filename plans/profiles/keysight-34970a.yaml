# From the User's Guide. Tried only on an emulated instrument; docs/profiles.md says what is unconfirmed.
# It has no watchdog, and its relays stay as they are if the computer fails.
format: 1
name: Keysight (Agilent, HP) 34970A
driver: scpi
serial: 57600 8N1 xonxoff

scanner:
  channels: [101, 340]
  # After a power cut it resumes a running scan, which refuses all set-up with +261.
  abort: ABOR
  measures:
    pt100: {setup: "CONF:TEMP FRTD,85,(@{channel})", unit: C}
    pt100-two-wire: {setup: "CONF:TEMP RTD,85,(@{channel})", unit: C}
    pt1000:
      setup: ["CONF:TEMP FRTD,85,(@{channel})", "SENS:TEMP:TRAN:FRTD:RES 1000,(@{channel})"]
      unit: C
    pt1000-two-wire:
      setup: ["CONF:TEMP RTD,85,(@{channel})", "SENS:TEMP:TRAN:RTD:RES 1000,(@{channel})"]
      unit: C
    # CONF turns the check off, and an open thermocouple then reads as a likely temperature.
    thermocouple:
      setup: ["CONF:TEMP TC,{type},(@{channel})", "TEMP:TRAN:TC:CHEC ON,(@{channel})"]
      unit: C
    voltage: {setup: "CONF:VOLT:DC (@{channel})", unit: V}
    current: {setup: "CONF:CURR:DC (@{channel})", unit: A}
    resistance: {setup: "CONF:FRES (@{channel})", unit: ohm}
    resistance-two-wire: {setup: "CONF:RES (@{channel})", unit: ohm}
    # CONF reads from 20 Hz, which a cup anemometer reaches only at about 2 m/s.
    frequency:
      setup: ["CONF:FREQ (@{channel})", "FREQ:RANG:LOW 3,(@{channel})"]
      unit: Hz
      takes: 1.1 s
    pulses: {setup: "CONF:TOT READ,(@{channel})", unit: 1, wraps_at: 67108864}
  select: "ROUT:SCAN (@{channels})"
  query: READ?
  relay: {start: "ROUT:CLOS (@{channel})", stop: "ROUT:OPEN (@{channel})", query: "ROUT:CLOS? (@{channel})"}
  analogue:
    command: "SOUR:VOLT {value:.3f},(@{channel})"
    query: "SOUR:VOLT? (@{channel})"
    channels: [104, 105, 204, 205, 304, 305]
    where: channels 04 and 05 of a 34907A, like 204
    unit: V
    limit: 12
    tolerance: 0.002
