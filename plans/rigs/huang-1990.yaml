# The sensors and actuators of Huang and Hsieh's rig (1990, section II), on instruments sold today.
# Copy it (heliotest rig show huang-1990 > rig.yaml), then put in your ports, ranges and certificates.
# The uncertainties of rise, flow and irradiance are the paper's; the other numbers are examples.
format: 1
name: Huang and Hsieh's collector rig
period: 4 s

instruments:
  # A 34901A multiplexer in slot 100, and a 34907A in slot 200.
  daq: {driver: keysight-34970a, port: /dev/ttyUSB0, serial: 57600 8N1}
  # The 34970A has no watchdog, so the heater is on a module that has one.
  analogue: {driver: dcon, port: /dev/ttyUSB1, serial: 9600 8N1, address: 01, watchdog: 20 s}
  relays: {driver: dcon, port: /dev/ttyUSB1, address: 02, watchdog: 20 s}

sensors:
  inlet: {instrument: daq, channel: 101, measure: thermocouple, type: T, uncertainty: 0.5 K}
  # Not in the paper: it guards against boiling. The efficiency comes from the thermopile.
  outlet: {instrument: daq, channel: 102, measure: thermocouple, type: T, uncertainty: 0.5 K}
  bath: {instrument: daq, channel: 103, measure: thermocouple, type: T}
  ambient: {instrument: daq, channel: 104, measure: thermocouple, type: T, uncertainty: 0.5 K}
  temperature_rise:
    {instrument: daq, channel: 105, measure: thermopile, type: T, junctions: 5, uncertainty: 0.07 K}
  irradiance: {instrument: daq, channel: 106, sensitivity: 9.0 uV/(W/m2), uncertainty: 2.5 %}
  # Not in the paper either, but its rules limit the diffuse fraction.
  diffuse: {instrument: daq, channel: 107, sensitivity: 9.0 uV/(W/m2), uncertainty: 5 %}
  flow:  # a turbine meter
    instrument: daq
    channel: 108
    signal: [0 V, 5 V]
    range: [0 l/min, 10 l/min]
    uncertainty: 2 %
  wind: {instrument: daq, channel: 109, measure: frequency, sensitivity: 10 Hz/(m/s)}  # three cups

actuators:
  heater: {instrument: analogue, channel: 0, range: [0 V, 10 V], safe: 0 V}  # thyristors, 7 kW
  flow_valve: {instrument: analogue, channel: 1, range: [0 V, 10 V], safe: 50 %}
  pump: {instrument: relays, channel: 0, safe: on}  # a collector in the sun needs its flow
  flush: {instrument: relays, channel: 1, safe: closed}
  cover: {instrument: relays, channel: 2, safe: closed}  # an air cylinder

control:
  inlet: {heater_power: 7 kW, pipe_loss: 9.4 W/K}

safety:
  max_temperature: 98 C
  frost: 2 C
