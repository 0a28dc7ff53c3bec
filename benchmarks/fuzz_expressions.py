"""Coverage-guided fuzzing of the rules' expression parser: any text gives a value or a clear error.

    pip install atheris
    python benchmarks/fuzz_expressions.py FOLDER -max_total_time=600

FOLDER keeps the corpus. Each distinct failure is saved in FOLDER-failures, and the search goes on.
"""

import atheris
import numpy as np
from fuzzing import fuzz

with atheris.instrument_imports(include=["heliotest"]):
    from heliotest.knowledge.errors import InputError
    from heliotest.knowledge.expressions.evaluate import over_floats
    from heliotest.knowledge.expressions.kinds import OVER_SAMPLES
    from heliotest.knowledge.expressions.parser import Definition, Parser, _parsed
    from heliotest.knowledge.expressions.tree import ExpressionError, Vocabulary

WORDS = Vocabulary(
    facts={"hot": "C", "area": "m2", "tau": "s", "zero": "1"},
    window_facts={"data": "s", "lead_in": "s"},
    channels={"inlet": "C", "wind": "m/s", "power": "W", "incidence": "deg"},
    statistics=OVER_SAMPLES,
    spans=frozenset({"night"}),
    curves={"flat": ("1", "deg")},
)
FACTS = {"hot": 80.0, "area": 2.0, "zero": 0.0, "data": 300.0}
SEEDS = [
    "1 + 2 * 3^2 - -1",
    "max(2 % * hot, 1 K) > 122 F - hot and not zero or 1 < 2 <= 3",
    "sd(means(inlet, 30 s), over=max(5 min, tau))",
    "700 W m-2",
    "mean(power) / area / 4.2 kJ/(kg K)",
    "when(known(tau), sqrt(area), otherwise(1 ft, 2 in))\nown + 1",
    "nearest(round(ln(exp(2))), 1, 2) * cos(flat(2 %)) * kelvin(-10 F)",
    "abs(rate(inlet, over=night)) * lead-in + own\nrange(inlet) * count(wind > 1 m/s) * missing()",
]


def parse(data: bytes) -> None:
    """The first line is the expression, and the rest defines the name `own`."""
    # Kept trees would grow to a gigabyte, and a pause to collect garbage would pass for a slow input.
    _parsed.cache_clear()
    text, _, own = data.decode(errors="replace").partition("\n")
    parser = Parser(WORDS, {"own": Definition(own)})
    for read in (parser.value, parser.series, parser.period):
        try:
            node = read(text)
        except (ExpressionError, InputError):
            continue
        str(node.kind)
        with np.errstate(all="ignore"):
            node.over_arrays(lambda _: np.array([0.0, -1.5, np.nan]))
        if all(part.role in ("number", "fact", "function") and part.name != "means" for part in node.walk()):
            float(over_floats(node)(FACTS))


if __name__ == "__main__":
    fuzz(parse, [seed.encode() for seed in SEEDS], longest=1100)
