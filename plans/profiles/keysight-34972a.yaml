# It takes the 34970A's commands, on socket://HOST:5025 or through VISA, and allows few sockets at once.
# Tried only on an emulated instrument.
format: 1
name: Keysight 34972A
extends: keysight-34970a
