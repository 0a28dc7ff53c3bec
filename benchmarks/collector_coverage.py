"""How often the 95 % intervals of the steady-state, time constant and angle tests hold the true value.

Each data set is made from the test's own equation with a seeded outlet error that persists (5 minutes for
steady points, 20 s for steps), and goes through the rules and the whole fit.
"""

import argparse
import sys
from functools import partial
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from support.synthetic_logs import stepped as logs
from support.synthetic_logs.analysis import campaign_of

ON_INLET = 1 / (1 + 4.2 / (2 * logs.RATE))
LINE = {"eta0_linear": 0.75, "a1_linear": 4.2, "fr_ta": 0.75 * ON_INLET, "fr_ul": 4.2 * ON_INLET}
STEP = {"tau": 121.033, "tau95": 281.38, "tau1": 80, "tau2": 22, "delay": 16, "gain": 7 / 900}
STEP |= {"tau_e": (80 * 22) ** 0.5, "damping": 51 / (80 * 22) ** 0.5}


def step_log(seed):
    """The cover moves at any moment between two samples."""
    return logs.step_log(moves=(np.random.default_rng(seed).uniform(600, 604),), seed=seed)


CASES = {
    "steady-state": [
        (logs.steady_log, {"eta0_hem": 0.75, "a1": 3.5, "a2": 0.015}),
        (partial(logs.steady_log, a1=4.2, a2=0), LINE),
    ],
    "time-constant": [(step_log, STEP)],
    "angle-modifier": [(logs.angle_log, {"b0": 0.15, "kd": 1 / 1.15})],
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=200)
    parser.add_argument("--quick", action="store_const", const=20, dest="sets")
    sets = parser.parse_args().sets
    for test, cases in CASES.items():
        held, errors = {}, {}
        for make, truth in cases:
            for seed in range(sets):
                values = campaign_of(make(seed=seed), test).estimate(test).values
                for name, true in truth.items():
                    # A value with no interval counts as a miss.
                    low, high = values[name].ci95 or (np.nan, np.nan)
                    held.setdefault(name, []).append(low <= true <= high)
                    errors.setdefault(name, []).append((values[name].value or np.nan) / true - 1)
        pooled = np.array(list(held.values()))
        print(f"{test}: {pooled.mean():.1%} of {pooled.size} intervals hold the truth (target 90 to 98 %)")
        for name in held:
            print(f"  {name:12} {np.mean(held[name]):6.1%}   bias {np.nanmean(errors[name]):+.2%}")


if __name__ == "__main__":
    main()
