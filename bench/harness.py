"""What the benchmarks share. A case is a module in cases/ whose run() yields results.

The product is timed as a whole command: start-up, reading the model and writing the table all count. A peer is timed
inside Python, after its imports and any compilation. Each time is the best of a few, on one thread.
"""

import csv
import io
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
T = TypeVar("T")

ROOT = Path(__file__).resolve().parent.parent
BINARY = os.environ.get("VERHULST", str(ROOT / "target/release/verhulst"))
REPEATS = 5


@dataclass
class Comparison:
    """One job done by both. `goal` is the least ratio of the peer's time to ours that is aimed for."""

    work: str
    seconds: float
    peer: str
    peer_seconds: float
    goal: float | None
    agreement: str


@dataclass
class Measurement:
    """A figure that has no peer. `goal` is the most that is aimed for."""

    work: str
    value: float
    unit: str
    goal: float | None


Result = Comparison | Measurement


@dataclass
class Run:
    seconds: float
    text: str

    def column(self, name: str) -> Floats:
        return np.array([float(row[name] or "nan") for row in csv.DictReader(io.StringIO(self.text))])

    def json(self) -> Any:
        return json.loads(self.text)


def best_of(work: Callable[[], T], repeats: int = REPEATS) -> tuple[float, T]:
    """The shortest time of a few runs, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def verhulst(*arguments: str | Path, model: str = "", threads: int = 1, repeats: int = REPEATS) -> Run:
    """Times the command. `model` is its standard input, for the argument `-`."""
    with tempfile.TemporaryFile("w+") as output:

        def once() -> None:
            output.seek(0)
            command = [BINARY, *map(str, arguments), "--threads", str(threads)]
            done = subprocess.run(command, input=model, stdout=output, stderr=subprocess.PIPE, text=True, check=False)
            require(done.returncode == 0, f"{command} failed:\n{done.stderr}")

        seconds, _ = best_of(once, repeats)
        output.seek(0)
        return Run(seconds, output.read())


def peak_megabytes(*arguments: str | Path) -> float:
    """The command's peak resident memory, with its output thrown away."""
    # A child's peak starts from its parent's size, so the parent must be a small process.
    script = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], stdout=(null := subprocess.DEVNULL), stderr=null, check=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    peak = subprocess.check_output([sys.executable, "-S", "-c", script, BINARY, *map(str, arguments)])
    return int(peak) / (1e6 if sys.platform == "darwin" else 1e3)


def require(holds: object, complaint: str) -> None:
    """A speed means nothing unless the answers agree."""
    if not holds:
        raise RuntimeError(complaint)
