"""Runs a fuzz target under atheris, and keeps one input for each distinct failure."""

import signal
import sys
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path

import atheris

SLOW = 5.0  # s of CPU for one small input


def _too_slow(*_: object) -> None:
    raise TimeoutError(f"more than {SLOW:g} s of CPU")


def fuzz(target: Callable[[bytes], None], seeds: Sequence[bytes], longest: int) -> None:
    """The command line names the corpus's folder, and then gives libFuzzer's own flags."""
    corpus = Path(sys.argv[1]).resolve()
    failures = corpus.with_name(f"{corpus.name}-failures")
    for folder in (corpus, failures):
        folder.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds):
        (corpus / f"seed-{number}").write_bytes(seed)
    signal.signal(signal.SIGVTALRM, _too_slow)

    def one(data: bytes) -> None:
        signal.setitimer(signal.ITIMER_VIRTUAL, SLOW)
        try:
            target(data)
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            last = [
                frame for frame in frames if frame.filename != __file__ and "site-" not in frame.filename
            ][-1]
            saved = failures / f"{type(error).__name__}-{Path(last.filename).stem}-{last.lineno}"
            if not saved.exists():
                saved.write_bytes(data)
                print(f"FAILURE {saved}: {error!r:.200}", flush=True)
        finally:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)

    flags = [f"-max_len={longest}", "-print_final_stats=1", f"-artifact_prefix={failures}/"]
    atheris.Setup([sys.argv[0], *flags, *sys.argv[1:]], one)
    atheris.Fuzz()
