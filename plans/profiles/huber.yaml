# The PB commands, on socket://HOST:8101 or RS-232. Tried only on an emulated instrument.
# A question is {M, two digits of address, and **** or a value; temperatures are in 0.01 C.
format: 1
name: Huber circulator
driver: text-commands
serial: 9600 8N1
terminator: CRLF
timeout: 1 s

sensors:  # C504 is no sensor, and 7FFF no such address
  bath: {query: "{M01****", reply: "{S01{hex}", scale: 0.01, unit: C, missing: [-15100, 32767]}
  external: {query: "{M07****", reply: "{S07{hex}", scale: 0.01, unit: C, missing: [-15100, 32767]}

actuators:
  circulator:
    command: "{M00{hex}"
    query: "{M00****"
    reply: "{S00{hex}"
    scale: 0.01
    acknowledgement: "{S"
    start: "{M140001"  # temperature control, which also runs the pump
    stop: "{M140000"
    running: {query: "{M14****", reply: "{S14{hex}"}

checks:
  - {query: "{M0A****", reply: "{S0A{hex}", bad_bits: [8], means: reports an error; see its panel}

# A timeout stops temperature control, whatever the rig file's `safe`. A model without it answers 7FFF.
keep_alive: {command: "{M40{hex}", acknowledgement: "{S40{hex}", longest: 150 s}
