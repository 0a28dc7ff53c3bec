# On socket://HOST:5025 or through VISA. Its command set must be SCPI, not TSP.
# Tried only on an emulated instrument; docs/profiles.md says what is unconfirmed.
format: 1
name: Keithley DAQ6510
driver: scpi

checks:
  - {query: "ROUT:TERM?", reply: REAR, means: cannot scan; set its TERMINALS switch to REAR}

scanner:
  channels: [101, 242]
  abort: ABOR
  measures:
    pt100:
      setup:
        - SENS:FUNC "TEMP",(@{channel})
        - SENS:TEMP:TRAN FRTD,(@{channel})
        - SENS:TEMP:RTD:FOUR PT100,(@{channel})
        - SENS:TEMP:UNIT CELS,(@{channel})
      unit: C
    # The other platinum sensors are read in ohms, and converted by IEC 60751.
    pt100-two-wire: &two-wire {setup: 'SENS:FUNC "RES",(@{channel})', unit: ohm}
    pt1000: &four-wire {setup: 'SENS:FUNC "FRES",(@{channel})', unit: ohm}
    pt1000-two-wire: *two-wire
    resistance: *four-wire
    resistance-two-wire: *two-wire
    # Left to itself it assumes a cold junction at a fixed temperature.
    thermocouple:
      setup:
        - SENS:FUNC "TEMP",(@{channel})
        - SENS:TEMP:TRAN TC,(@{channel})
        - SENS:TEMP:TC:TYPE {type},(@{channel})
        - SENS:TEMP:TC:RJUN:RSEL INT,(@{channel})
        - SENS:TEMP:ODET ON,(@{channel})
        - SENS:TEMP:UNIT CELS,(@{channel})
      unit: C
    voltage: {setup: 'SENS:FUNC "VOLT:DC",(@{channel})', unit: V}
    current: {setup: 'SENS:FUNC "CURR:DC",(@{channel})', unit: A}
    frequency: {setup: 'SENS:FUNC "FREQ",(@{channel})', unit: Hz, takes: 1.1 s}
  select: ["ROUT:SCAN:CRE (@{channels})", "ROUT:SCAN:COUN:SCAN 1"]
  sweep: ["TRAC:CLE", "INIT", "*WAI"]
  query: TRAC:DATA? 1,{count},"defbuffer1",CHAN,READ
  labelled: true
