import numpy as np
import pytest

from heliotest import InputError
from heliotest.engine.results import collector, performance
from heliotest.plans.setup import Specimen
from heliotest.records.collectors import collector_of

KEYMARK = {"eta0_b": 0.739, "kd": 0.91, "a1": 3.51, "a2": 0.017}


def rated(kind="glazed", **values):
    return collector_of({"specimen": {"area": "2 m2", "kind": kind, "rated": values}})


def results(complete=True, **values):
    entries = {name: {"value": value, "unit": "1", "u95": half} for name, (value, half) in values.items()}
    return {"values": entries, "complete": complete, "rules": "iso-9806-2017"}


def of_tests(tests, chosen=None):
    return collector.tested_collector(
        performance.Tested("job", {"tests": tests}, Specimen(area="2 m2"), {}), chosen
    )


def test_a_rating_gives_its_sheets_power_row_and_states_no_doubt():
    sheet = rated(**KEYMARK)
    assert sheet.power(850, 150, [0, 30, 70]).round().tolist() == [729, 608, 400]
    assert sheet.doubt(lambda one: one.power(850, 150, 0)) is None
    assert "No angle modifier" in " ".join(sheet.caveats)


def test_tubes_take_the_product_of_two_tables_and_mirrors_the_beam_alone():
    tubes = rated("evacuated-tube", **KEYMARK, iam_longitudinal={50: 0.9}, iam_transversal={60: 1.4})
    angles = {"longitudinal": np.array([50.0]), "transversal": np.array([-60.0])}
    assert tubes.power(1000, 0, 0, angles) == pytest.approx(739 * 0.9 * 1.4)
    assert rated("concentrating", eta0_b=0.7, a1=0.5).power(500, 300, 0) == pytest.approx(350)


@pytest.mark.parametrize(
    ("values", "said"), [({"eta0_b": 0.7}, "needs .* a1"), (KEYMARK | {"a1": -3}, "rated.a1")]
)
def test_a_rating_that_is_lacking_or_impossible_is_refused(values, said):
    with pytest.raises(InputError, match=said):
        rated(**values)


def test_a_finished_test_comes_first_unless_another_is_chosen():
    tests = {
        "quasi-dynamic": results(False, eta0_hem=(0.6, 0.1), a1=(3, 1)),
        "steady-state": results(eta0_hem=(0.7, 0.01), a1=(4, 0.1)),
    }
    assert of_tests(tests).test == "steady-state"
    chosen = of_tests(tests, "quasi-dynamic")
    assert not chosen.complete
    assert "Provisional" in chosen.caveats[0]
    with pytest.raises(InputError, match="choose one of quasi-dynamic, steady-state"):
        of_tests(tests, "air-dynamic")


def test_the_doubt_of_the_power_is_that_of_the_tested_curve():
    # A line that is pinned at 40 K: the errors of its peak and its slope go together.
    def half(above):
        return np.hypot(0.004, 0.2 * (above - 40) / 1000)

    steady = results(eta0_hem=(0.7, half(0)), a1=(4, 0.2))
    steady["curve"] = [{"difference": above, "u95": half(above)} for above in (0, 20, 60)]
    assert of_tests({"steady-state": steady}).doubt(lambda one: one.power(850, 150, 40)) == pytest.approx(4)
