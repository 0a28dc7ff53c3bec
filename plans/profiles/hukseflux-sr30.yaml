# From the user manuals' register lists. Tried only on an emulated instrument.
format: 1
name: Hukseflux SR30 or SR05 pyranometer
driver: modbus
serial: 19200 8E1

sensors:
  irradiance: {register: 2, encoding: int32, word_order: high-first, divisor: 8, unit: W/m2}
blocks:
  - {first: 0, last: 9}

models:
  sr30:
  sr05:
  sr05-pv:  # it allows only five registers in a request
    sensors:
      irradiance: {register: 4098, encoding: int32, word_order: high-first, divisor: 4104, unit: W/m2}
