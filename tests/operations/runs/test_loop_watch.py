"""A loop is called stalled when it stands still, and not when its instruments are slow."""

import gc
import threading
from types import SimpleNamespace

import pytest

from heliotest.runs import loop_process


@pytest.fixture
def tether(monkeypatch):
    monkeypatch.setattr(loop_process._Supervised, "_keep_beating", lambda _: None)
    return loop_process._Supervised(None, SimpleNamespace(by=None))


def test_garbage_collections_pass_over_the_start_up_but_not_what_samples_leave(tether):
    loaded = [tether]
    tether.driving(2.0, 4.0, print)
    of_a_sample = [tether]
    tether.driving(2.0, 4.0, print)
    walked = set(map(id, gc.get_objects()))
    assert id(loaded) not in walked and id(of_a_sample) in walked


def test_each_instrument_s_turn_has_its_own_time(tether):
    stalled = threading.Event()
    tether.driving(2.0, 4.0, stalled.set)

    def is_stalled_after(seconds):
        tether._beats += round(seconds / loop_process._BEAT)
        tether._check(2.0, 4.0, stalled.set)
        return tether._rescue is not None

    for _ in range(3):
        tether.progressing(6.0)
        assert not is_stalled_after(5.5)
    tether.progressing(0.5)
    assert not is_stalled_after(0.5)
    assert is_stalled_after(0.5) and stalled.wait(10)
