"""A rig with every driver on it, and the ways in which a serial line can spoil a reply."""

TIMEOUT = 0.1
RIG = f"""
period: 4 s
instruments:
  daq: {{driver: keysight-34970a, port: a, timeout: {TIMEOUT} s}}
  sr30: {{driver: hukseflux-sr30, port: b, address: 1, timeout: {TIMEOUT} s}}
  smp: {{driver: kipp-smp, port: b, address: 2, timeout: {TIMEOUT} s}}
  board: {{driver: modbus, port: c, timeout: {TIMEOUT} s}}
  adam1: {{driver: dcon, port: d, address: 01, timeout: {TIMEOUT} s}}
  adam2: {{driver: dcon, port: d, address: 02, timeout: {TIMEOUT} s}}
  julabo: {{driver: julabo, port: e, timeout: {TIMEOUT} s}}
  lauda: {{driver: lauda, port: f, timeout: {TIMEOUT} s}}
  sonic: {{driver: windsonic, port: g, timeout: {TIMEOUT} s}}
  plc: {{driver: modbus-tcp, port: h, timeout: {TIMEOUT} s}}
  meter: {{driver: scpi, port: i, timeout: {TIMEOUT} s}}
  keithley: {{driver: keithley-daq6510, port: j, timeout: {TIMEOUT} s}}
  huber: {{driver: huber, port: k, timeout: {TIMEOUT} s}}
  arduino: {{driver: text-lines, port: l, timeout: {3 * TIMEOUT:g} s}}
sensors:
  inlet: {{instrument: daq, channel: 101, measure: pt100}}
  irradiance: {{instrument: sr30}}
  diffuse: {{instrument: smp}}
  tank:1: {{instrument: board, register: 0, scale: 0.01}}
  tank:2: {{instrument: board, register: 5, scale: 0.01}}
  tank:3: {{instrument: adam1, channel: 0}}
  tank:4: {{instrument: adam1, channel: 1}}
  ambient: {{instrument: adam2, channel: 0}}
  bath: {{instrument: julabo}}
  outlet: {{instrument: lauda}}
  mean: {{instrument: lauda, channel: external}}
  wind: {{instrument: sonic}}
  tank:5: {{instrument: plc, register: 0, scale: 0.01}}
  tank:6: {{instrument: plc, register: 5, scale: 0.01}}
  tank:7: {{instrument: meter, query: "MEAS:TEMP? (@1)"}}
  tank:8: {{instrument: meter, query: "MEAS:TEMP? (@2)"}}
  tank:9: {{instrument: keithley, channel: 101, measure: pt100}}
  tank:10: {{instrument: huber}}
  tank:11: {{instrument: huber, channel: external}}
  tank:12: {{instrument: arduino, field: 1}}
  tank:13: {{instrument: arduino, field: 2}}
actuators:
  heater: {{instrument: board, coil: 0, safe: off}}
"""
CHANNELS = "wind inlet irradiance diffuse tank:1 tank:2 tank:3 tank:4 ambient bath outlet mean".split()  # noqa: SIM905
STARTS = {key: 5.0 + 20 * index for index, key in enumerate(CHANNELS)}
STARTS |= {f"tank:{5 + index}": 15.0 + 20 * index for index in range(9)}
# These speak unprompted, so only its arrival dates a line, and the newest may be from before a step.
UNPROMPTED = {"wind": "sonic", "tank:12": "arduino", "tank:13": "arduino"}
FAULTS = {
    "late": lambda reply: [(1.5 * TIMEOUT, reply)],
    "later than the drain": lambda reply: [(2.5 * TIMEOUT, reply)],
    "later than the retry": lambda reply: [(4.5 * TIMEOUT, reply)],
    "lost": lambda reply: [],
    "cut": lambda reply: [(0, reply[:4])],
    "cut, the rest late": lambda reply: [(0, reply[:4]), (1.5 * TIMEOUT, reply[4:])],
    "first byte damaged": lambda reply: [(0, b"\xfe" + reply[1:])],
    "endless": lambda reply: [(TIMEOUT / 10, b"7")] * 60,
}
