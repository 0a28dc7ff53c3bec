# Its address is the last two digits of its serial number. Tried only on an emulated instrument.
format: 1
name: EKO MS-80S pyranometer
driver: modbus
serial: 19200 8E1

sensors:
  irradiance: {register: 2, encoding: float32, word_order: high-first, unit: W/m2}
