"""Inputs that benchmarks/fuzz_logs.py found, cut down to their cause."""

import pytest
from support.log_helpers import load

from heliotest.knowledge.errors import InputError


def test_a_sensor_whose_rows_all_lack_a_time_is_refused(tmp_path):
    rows = "".join(f"b,{n},2024-06-10T12:{n}:00Z\n" for n in range(10, 30))
    text = f"entity_id,state,last_changed\n{rows}inlet,1,??\n{rows}"
    with pytest.raises(InputError, match="no reading, with a time"):
        load(tmp_path, text)
