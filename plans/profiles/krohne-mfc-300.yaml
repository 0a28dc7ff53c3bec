# Krohne's register numbers are the addresses on the wire. Tried only on an emulated instrument.
format: 1
name: Krohne MFC 300 mass flow converter
driver: modbus
serial: 19200 8E1

sensors:
  flow: {register: 30004, function: 4, encoding: float32, word_order: high-first, unit: kg/s}
  volume-flow: {register: 30002, function: 4, encoding: float32, word_order: high-first, unit: m3/s}
  temperature: {register: 30006, function: 4, encoding: float32, word_order: high-first, unit: K}
