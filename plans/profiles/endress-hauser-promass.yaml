# The addresses are the manual's register numbers less one. Tried only on an emulated instrument.
# Units follow the meter's settings, so each sensor in the rig file must give its `unit`. If the meter's
# byte order is not 1-0-3-2, give the sensor its `word_order` and `byte_order` too.
format: 1
name: Endress+Hauser Promass
driver: modbus
serial: 19200 8E1

sensors:
  flow: {register: 2006, encoding: float32, word_order: low-first}
  temperature: {register: 2016, encoding: float32, word_order: low-first}

checks:  # 256 is 1 with its bytes swapped
  - {register: 6858, good: [1, 256], means: reports a fault; see its display}
