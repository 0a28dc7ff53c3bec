"""Times how soon the heat goes off after each mishap that can befall a real run. It needs Linux.

The processes are real and on a pseudo-terminal. The instruments are emulated, and have no watchdog.
"""

import argparse
import sys
import tempfile
from pathlib import Path

sys.path.append(str(Path(__file__).parent.parent / "tests"))

from support import mishaps


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3, help="each plays all the mishaps side by side")
    rounds = []
    for _ in range(parser.parse_args().rounds):
        with tempfile.TemporaryDirectory() as scratch:
            stands = {
                name: job.result()
                for name, job in mishaps.play_together(mishaps.MISHAPS, Path(scratch)).items()
            }
            rounds.append(
                {
                    name: (stand.heat_off_after, stand.scans - stand.stored() if stand.out.exists() else None)
                    for name, stand in stands.items()
                }
            )
    print(f"At a period of {mishaps.PERIOD} s, the worst of {len(rounds)} (targets: 15 s, 1 sample)")
    for name in rounds[0]:
        seconds, lost = zip(*(played[name] for played in rounds), strict=True)
        samples = "all were deleted" if None in lost else max(0, *lost)
        print(f"  {name.replace('_', ' '):<30} heat off after {max(seconds):4.1f} s; samples lost: {samples}")


if __name__ == "__main__":
    main()
