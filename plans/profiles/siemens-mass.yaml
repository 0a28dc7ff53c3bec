# Tried only on an emulated instrument.
format: 1
name: Siemens MASS 6000 Coriolis flow meter
driver: modbus
serial: 19200 8E1

sensors:
  flow: {register: 3000, encoding: float32, word_order: high-first, unit: kg/s}
  volume-flow: {register: 3002, encoding: float32, word_order: high-first, unit: m3/s}
  temperature: {register: 3006, encoding: float32, word_order: high-first, unit: C}
