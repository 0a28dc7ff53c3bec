"""A curve in the form of ISO 9806:2025, which counts the wind from calm and has no a7.

A fit's `values` count it from 3 m/s under every standard, so that what reads them needs only one form.
"""

from collections.abc import Mapping
from dataclasses import replace

from heliotest.engine.fit import Fit, Table, Value
from heliotest.knowledge.physics import efficiency

_MOVED_BY = {"eta0_hem": "a6", "eta0_b": "a6", "a1": "a3"}
_KEPT = ("eta0_b", "eta0_hem", "kd", "a1", "a2", "a3", "a4", "a5", "a6", "a8")
_NOTE = "the values count the wind from 3 m/s, as in 2017; those of 2025, from calm, are under from_calm"


def with_calm_form(fit: Fit) -> Fit:
    """The fit with `from_calm` and its table. With no term for the wind, both forms are the same."""
    known = {name: v.value for name in _KEPT if (v := fit.values.get(name)) and v.value is not None}
    if not (known.get("a3") or known.get("a6")) or not {"eta0_hem", "a1"} <= known.keys():
        return fit
    values = {name: _moved(fit.values, name, number) for name, number in efficiency.calm_form(known).items()}
    rows = [[name, v.value, v.u95, "" if v.unit == "1" else v.unit] for name, v in values.items()]
    caption = (
        "Wind counts from calm, and there is no a7. A converted value's ± is an upper bound: it adds "
        "that of the wind's term in full."
    )
    table = Table("In ISO 9806:2025's form", ("Parameter", "Value", "± in all", "Unit"), rows, caption)
    extras = {
        **fit.extras,
        "notes": [*fit.extras.get("notes", ()), _NOTE],
        "from_calm": {name: value.result for name, value in values.items()},
    }
    return replace(fit, extras=extras, exhibits=[table, *fit.exhibits])


def _moved(values: Mapping[str, Value], name: str, number: float) -> Value:
    own = values[name]
    if number == own.value:
        return own
    slope = values.get(_MOVED_BY.get(name, ""))
    # kd moves by a small share of what the peak efficiency does.
    added = 0.0 if slope is None else slope.u95
    bound = None if own.u95 is None or added is None else own.u95 + efficiency.REFERENCE_WIND * added
    return Value(number, own.unit, u95=bound, label=own.label)
