# Tried only on an emulated instrument.
format: 1
name: Siemens MAG 6000 magnetic flow meter
driver: modbus
serial: 19200 8E1

sensors:
  volume-flow: {register: 3002, encoding: float32, word_order: high-first, unit: m3/s}
