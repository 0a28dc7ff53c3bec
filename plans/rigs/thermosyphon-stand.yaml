# A stand for six thermosyphon water heaters after Huang and Du (1991), on instruments sold today.
# Copy it (heliotest rig show thermosyphon-stand > rig.yaml), then put in your ports and certificates.
# The uncertainties are the paper's. The ids A to F must be those of the setup's specimens.
format: 1
name: Thermosyphon stand
period: 10 s

instruments:
  pyranometer: {driver: hukseflux-sr30, port: /dev/ttyUSB0, serial: 19200 8E1, address: 1}
  anemometer: {driver: windsonic, port: /dev/ttyUSB1}
  # One RS-485 line: a Pt100 module at each tank, so that a failed one costs one system.
  air: {driver: dcon, port: /dev/ttyUSB2, serial: 9600 8N1, address: 10}
  probes-A: {driver: dcon, port: /dev/ttyUSB2, address: 11}
  probes-B: {driver: dcon, port: /dev/ttyUSB2, address: 12}
  probes-C: {driver: dcon, port: /dev/ttyUSB2, address: 13}
  probes-D: {driver: dcon, port: /dev/ttyUSB2, address: 14}
  probes-E: {driver: dcon, port: /dev/ttyUSB2, address: 15}
  probes-F: {driver: dcon, port: /dev/ttyUSB2, address: 16}
  # Sixteen relays. A valve or pump stays on only while it is told to again and again.
  relays: {driver: modbus, port: /dev/ttyUSB3, serial: 9600 8N1, address: 1, watchdog: 30 s}

sensors:
  irradiance: {instrument: pyranometer, uncertainty: 2.5 %}
  wind: {instrument: anemometer, uncertainty: 0.2 m/s}
  ambient: {instrument: air, channel: 0, measure: pt100, uncertainty: 0.3 K}
  A.tank:1: {instrument: probes-A, channel: 0, measure: pt100, uncertainty: 0.3 K}
  A.tank:2: {instrument: probes-A, channel: 1, measure: pt100, uncertainty: 0.3 K}
  A.tank:3: {instrument: probes-A, channel: 2, measure: pt100, uncertainty: 0.3 K}
  A.tank:4: {instrument: probes-A, channel: 3, measure: pt100, uncertainty: 0.3 K}
  B.tank:1: {instrument: probes-B, channel: 0, measure: pt100, uncertainty: 0.3 K}
  B.tank:2: {instrument: probes-B, channel: 1, measure: pt100, uncertainty: 0.3 K}
  B.tank:3: {instrument: probes-B, channel: 2, measure: pt100, uncertainty: 0.3 K}
  B.tank:4: {instrument: probes-B, channel: 3, measure: pt100, uncertainty: 0.3 K}
  C.tank:1: {instrument: probes-C, channel: 0, measure: pt100, uncertainty: 0.3 K}
  C.tank:2: {instrument: probes-C, channel: 1, measure: pt100, uncertainty: 0.3 K}
  C.tank:3: {instrument: probes-C, channel: 2, measure: pt100, uncertainty: 0.3 K}
  C.tank:4: {instrument: probes-C, channel: 3, measure: pt100, uncertainty: 0.3 K}
  D.tank:1: {instrument: probes-D, channel: 0, measure: pt100, uncertainty: 0.3 K}
  D.tank:2: {instrument: probes-D, channel: 1, measure: pt100, uncertainty: 0.3 K}
  D.tank:3: {instrument: probes-D, channel: 2, measure: pt100, uncertainty: 0.3 K}
  D.tank:4: {instrument: probes-D, channel: 3, measure: pt100, uncertainty: 0.3 K}
  E.tank:1: {instrument: probes-E, channel: 0, measure: pt100, uncertainty: 0.3 K}
  E.tank:2: {instrument: probes-E, channel: 1, measure: pt100, uncertainty: 0.3 K}
  E.tank:3: {instrument: probes-E, channel: 2, measure: pt100, uncertainty: 0.3 K}
  E.tank:4: {instrument: probes-E, channel: 3, measure: pt100, uncertainty: 0.3 K}
  F.tank:1: {instrument: probes-F, channel: 0, measure: pt100, uncertainty: 0.3 K}
  F.tank:2: {instrument: probes-F, channel: 1, measure: pt100, uncertainty: 0.3 K}
  F.tank:3: {instrument: probes-F, channel: 2, measure: pt100, uncertainty: 0.3 K}
  F.tank:4: {instrument: probes-F, channel: 3, measure: pt100, uncertainty: 0.3 K}

actuators:
  A.makeup: {instrument: relays, coil: 0, safe: closed}
  A.mixer: {instrument: relays, coil: 1, safe: off}
  A.isolation: {operator: true}
  B.makeup: {instrument: relays, coil: 2, safe: closed}
  B.mixer: {instrument: relays, coil: 3, safe: off}
  B.isolation: {operator: true}
  C.makeup: {instrument: relays, coil: 4, safe: closed}
  C.mixer: {instrument: relays, coil: 5, safe: off}
  C.isolation: {operator: true}
  D.makeup: {instrument: relays, coil: 6, safe: closed}
  D.mixer: {instrument: relays, coil: 7, safe: off}
  D.isolation: {operator: true}
  E.makeup: {instrument: relays, coil: 8, safe: closed}
  E.mixer: {instrument: relays, coil: 9, safe: off}
  E.isolation: {operator: true}
  F.makeup: {instrument: relays, coil: 10, safe: closed}
  F.mixer: {instrument: relays, coil: 11, safe: off}
  F.isolation: {operator: true}
