# The edition in force. Only a summary of its foreword was read: it drops a7, and counts the wind from calm.
# Every limit is taken over from the 2017 edition, and none is confirmed for this one. Its gross yield and its
# validation of the parameters are not implemented, since their steps were not found.
format: 1
title: ISO 9806:2025
extends: iso-9806-2017
inherited: recalled
tests:
  steady-state:
    definitions:
      wind-from-calm:
        value: 1
        says: the parameters are also given with the wind counted from calm, and without a7
        source: ISO 9806:2025, from a summary of its foreword
        confirmed: secondary
  quasi-dynamic:
    definitions:
      wind-from-calm:
        value: 1
        says: the parameters are also given with the wind counted from calm, and without a7
        source: ISO 9806:2025, from a summary of its foreword
        confirmed: secondary
      optional-a7: 0
