"""How often the 95 % intervals of the quasi-dynamic and air tests hold the true value.

Each data set is made from the test's own equation, with seeded weather and an outlet error that persists
(20 minutes for the liquid, 5 for air), and goes through the rules and the whole fit.
"""

import argparse
import sys
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from support.synthetic_logs import dynamic as logs
from support.synthetic_logs.analysis import campaign_for
from support.synthetic_logs.parts import as_samples

CASES = (
    ("quasi-dynamic", "iso-9806-2017", "glazed", logs.liquid_log, logs.GLAZED),
    ("air-dynamic", "xu-2012", "air", logs.air_log, logs.AIR_LINE | logs.AIR),
)


def fitted(test, rules, setup, log):
    samples = as_samples(log)
    campaign = campaign_for(samples, rules, setup=setup, step=None, tests=test)
    campaign.feed(samples, final=True)
    return campaign.conclude(test)[0].values


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=200)
    parser.add_argument("--quick", action="store_const", const=20, dest="sets")
    sets = parser.parse_args().sets
    for test, rules, kind, make, truth in CASES:
        setup, held, errors = logs.dynamic_setup(make(0), kind), [], []
        for seed in range(sets):
            values = fitted(test, rules, setup, make(seed))
            # A value that is withheld or dropped has no interval, and counts as a miss.
            intervals = [values[name].ci95 or (np.nan, np.nan) for name in truth]
            held.append(
                [low <= true <= high for (low, high), true in zip(intervals, truth.values(), strict=True)]
            )
            errors.append([(values[name].value or np.nan) / true - 1 for name, true in truth.items()])
        print(f"{test}: {np.mean(held):.1%} of {np.size(held)} intervals hold the truth (target 90 to 98 %)")
        for name, share, bias in zip(truth, np.mean(held, axis=0), np.nanmean(errors, axis=0), strict=True):
            print(f"  {name:8} {share:6.1%}   bias {bias:+.2%}")


if __name__ == "__main__":
    main()
