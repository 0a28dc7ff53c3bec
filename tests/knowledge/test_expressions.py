import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from heliotest.knowledge.expressions.evaluate import over_floats
from heliotest.knowledge.expressions.kinds import OVER_SAMPLES
from heliotest.knowledge.expressions.parser import Definition, Parser
from heliotest.knowledge.expressions.tree import ExpressionError, Vocabulary

WORDS = Vocabulary(
    facts={"hot": "C", "cold": "C", "tau": "s", "lead_in": "s", "none": "1", "zero": "1"},
    channels={"inlet": "C", "wind": "m/s"},
    statistics=OVER_SAMPLES,
)
FACTS = {"hot": 80.0, "cold": 20.0, "tau": math.nan, "lead_in": 60.0, "none": math.nan, "zero": 0.0}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2 * 3^2 - -1", 20),
        ("max(2 % * hot, 1 K)", 1.6),
        ("(hot + cold) / 2 > 122 F - 1 K", 1),
        ("hot-cold", 60),
        ("lead-in + 1.5 min", 150),
        ("-4 F", -20),
        ("kelvin(cold)", 293.15),
        ("0.02 kg/(s m2) * 2 m2 / 1 kg/s", 0.04),
        ("otherwise(4 * tau, 10 min)", 600),
        ("max(5 min, tau)", math.nan),
        ("10 C < cold < hot", 1),
        ("none > 0 or hot > cold", 1),
        ("none > 0 and hot < cold", 0),
        ("none > 0 and hot > cold", math.nan),
        ("not none", math.nan),
        ("when(hot > cold, 1 s, tau)", 1),
        ("nearest(41 deg, 0 deg, 30 deg, 45 deg)", 45),
        ("round(320 s / lead-in) + known(tau) + cos(60 deg)", 5.5),
        ("zero / zero", math.nan),
    ],
)
def test_floats_and_arrays_give_the_written_value(text, expected):
    node = Parser(WORDS).value(text)
    with np.errstate(all="ignore"):
        from_arrays = node.over_arrays(lambda leaf: np.array([FACTS[leaf.name]]))
    assert over_floats(node)(FACTS) == pytest.approx(expected, nan_ok=True)
    assert np.ravel(from_arrays)[0] == pytest.approx(expected, nan_ok=True)


def test_a_period_takes_its_fixed_minimum_while_tau_is_unknown():
    period = over_floats(Parser(WORDS).period("max(5 min, 2 * tau)"))
    assert (period(FACTS), period({"tau": 200})) == (300, 400)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("mean(wnd)", "Did you mean 'wind'"),
        ("meen(wind)", "Did you mean 'mean'"),
        ("wind", r"mean\(wind\)"),
        ("mean(wind) + 1 K", "mixes units"),
        ("mean(inlet) > 5 K", "mixes units"),
        ("4 tau", r"' \* '"),
        ("5 mn", "Did you mean 'min'"),
        ("mean(wind", "bracket"),
        ("mean(sd(wind))", "inside a statistic"),
        ("mean(wind, inlet)", "1 argument"),
        ("4,5 m/s", "decimal point"),
        ("hot # cold", "cannot read"),
        ("__import__('os').getcwd()", "holds only"),
        ("hot.real", "holds only"),
        ("[x for x in hot]", "holds only"),
        ("(" * 300 + "1" + ")" * 300, "cannot read"),
        ("-" * 400 + "hot", "too large"),
        ("0 < (" * 12 + "1" + ") < 2" * 12, "too large"),
    ],
)
def test_mistakes_are_named(text, words):
    with pytest.raises(ExpressionError, match=words):
        Parser(WORDS).value(text)


PIECES = [
    *"()+-*/^,<=% ",
    "hot",
    "tau",
    "zero",
    "max(",
    "sqrt(",
    "not ",
    " and ",
    "2",
    "0",
    "1e308",
    " K",
    " s",
]


@settings(max_examples=500)
@given(st.lists(st.sampled_from(PIECES), max_size=7))
def test_any_text_is_a_number_or_a_clear_error(pieces):
    value = 0.0
    with contextlib.suppress(ExpressionError):
        value = over_floats(Parser(WORDS).value("".join(pieces)))(FACTS)
    assert isinstance(value, float)


def test_the_same_text_is_read_anew_under_other_units_or_definitions():
    def value(unit, limit):
        parser = Parser(Vocabulary({"tau": unit}), {"limit": Definition(limit)})
        return over_floats(parser.value("tau + limit"))({"tau": 2.0})

    assert [value("s", "1 s"), value("min", "1 s"), value("s", "1 min"), value("s", "1 s")] == [3, 121, 62, 3]
