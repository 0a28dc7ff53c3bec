import json

import numpy as np
import pytest

from heliotest.io.report.page_data import Repeating, dumps


def test_repeating_numbers_are_written_as_plain_lists():
    values, none = Repeating([-3, 1e-7, None], np.array([2, 0, 1, 0])), Repeating([], np.array([], int))
    written = dumps({'"a"': [{"values": values, "name": "ü"}, none], "b": {"c": 1.5}})
    plain = {'"a"': [{"values": [None, -3, 1e-7, -3], "name": "ü"}, []], "b": {"c": 1.5}}
    assert written == json.dumps(plain, separators=(",", ":"))
    with pytest.raises(TypeError):
        dumps({"a": [object()]})
