"""Runs the cases named, or all of them, and prints a Markdown table. Exits with 1 if any answers disagree."""

import importlib
import os
import subprocess
import sys
import traceback
from pathlib import Path

# Before NumPy is loaded: one thread, and the best kernels that it has for this processor.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", NUMBA_NUM_THREADS="1")
for pinned in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
    os.environ.pop(pinned, None)

from harness import Comparison, Result  # noqa: E402


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def row(result: Result) -> list[str]:
    if isinstance(result, Comparison):
        ratio = result.peer_seconds / result.seconds
        goal = "" if result.goal is None else f"{result.goal:.2g}, {'met' if ratio >= result.goal else '**missed**'}"
        peer = f"{result.peer}, {duration(result.peer_seconds)}"
        return [result.work, duration(result.seconds), peer, f"{ratio:.3g}", goal, result.agreement]
    verdict = "met" if result.goal is None or result.value <= result.goal else "**missed**"
    goal = "" if result.goal is None else f"under {result.goal:g} {result.unit}, {verdict}"
    return [result.work, f"{float(f'{result.value:.3g}'):g} {result.unit}", "", "", goal, ""]


def main(names: list[str]) -> int:
    known = sorted(path.stem for path in (Path(__file__).parent / "cases").glob("*.py"))
    if unknown := set(names) - set(known):
        print(f"no case {', '.join(unknown)}; there are: {', '.join(known)}", file=sys.stderr)
        return 2
    print("| work | Verhulst | peer | times as fast | goal | agreement |\n|---|---|---|---|---|---|")
    status = 0
    for name in names or known:
        try:
            for result in importlib.import_module(f"cases.{name}").run():
                print(f"| {' | '.join(row(result))} |", flush=True)
        except (RuntimeError, ImportError, OSError, subprocess.CalledProcessError):
            traceback.print_exc()
            status = 1
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
