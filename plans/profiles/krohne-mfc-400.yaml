# The MFC 300's registers, and a status. Tried only on an emulated instrument.
format: 1
name: Krohne MFC 400 mass flow converter
extends: krohne-mfc-300

checks:
  - {register: 30502, function: 4, bad_bits: [7], means: reports a failure; see its display}
