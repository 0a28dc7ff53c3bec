"""A loop is called stalled when it stands still, and not when its instruments are slow."""

import threading
from types import SimpleNamespace

from heliotest.runs import loop_process


def test_each_instrument_s_turn_has_its_own_time(monkeypatch):
    monkeypatch.setattr(loop_process._Supervised, "_keep_beating", lambda _: None)
    tether, stalled = loop_process._Supervised(None, SimpleNamespace(by=None)), threading.Event()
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
