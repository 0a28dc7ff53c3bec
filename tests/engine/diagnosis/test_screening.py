import numpy as np

from heliotest.engine.diagnosis import VOCABULARY
from heliotest.knowledge.rulebook.files import load_shipped_rules
from heliotest.knowledge.rulebook.rulebook import Rulebook


def test_screening_decides_as_experta_does():
    plain, screened = (Rulebook(load_shipped_rules("diagnosis"), "flicker", VOCABULARY) for _ in range(2))
    screened.screens = True
    measured = np.random.default_rng(0).choice([0.5, 2, np.nan], (len(plain.criteria), 30), p=[0.6, 0.3, 0.1])
    readings = np.array([measured, np.zeros_like(measured), np.ones_like(measured)])
    ours, expertas = (book.decide_all(readings)[1] for book in (screened, plain))
    assert [(d.outcomes, d.accepted, d.blockers) for d in ours] == [
        (d.outcomes, d.accepted, d.blockers) for d in expertas
    ]
    assert not all(decision.fired for decision in ours)
