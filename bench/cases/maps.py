"""Lyapunov exponents of the Ricker map, against NumPy, Numba and plain AVX2; threads; memory; start-up."""

import ctypes
import math
import platform
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numba
import numpy as np
from harness import Comparison, Floats, Measurement, Result, best_of, peak_megabytes, require, verhulst

COUNT, SKIP, STEPS = 50_000, 1000, 1000


def with_numpy(r: Floats) -> Floats:
    x, total = np.full_like(r, 0.5), np.zeros_like(r)
    for _ in range(SKIP):
        x *= np.exp(r * (1 - x))
    for _ in range(STEPS):
        growth = np.exp(r * (1 - x))
        total += np.log(np.abs(growth * (1 - r * x)))
        x *= growth
    return total / STEPS


def with_loops(rates: Floats) -> Floats:
    """Steps outside and values inside, so that the processor can overlap the calls of exp and log."""
    x, total = np.full_like(rates, 0.5), np.zeros_like(rates)
    for step in range(SKIP + STEPS):
        for k, r in enumerate(rates):
            growth = math.exp(r * (1 - x[k]))
            if step >= SKIP:
                total[k] += math.log(abs(growth * (1 - r * x[k])))
            x[k] *= growth
    return total / STEPS


def with_avx2(r: Floats) -> Callable[[], Floats]:
    with tempfile.TemporaryDirectory() as folder:
        source, library = Path(__file__).with_name("ricker.c"), f"{folder}/ricker.so"
        subprocess.run(["cc", "-O3", "-mavx2", "-mfma", "-shared", "-fPIC", source, "-o", library, "-lm"], check=True)
        exponents = ctypes.CDLL(library).exponents
    rates = np.resize(r, 32 * math.ceil(len(r) / 32))
    out = np.empty_like(rates)

    def work() -> Floats:
        exponents(rates.ctypes, out.ctypes, *map(ctypes.c_long, (len(rates), SKIP, STEPS)))
        return out[: len(r)]

    return work


def sweep(count: int) -> list[str]:
    return f"sweep ricker --vary r=1.5:4:{count} --measure lyapunov --skip {SKIP} --to {SKIP + STEPS}".split()


def run() -> Iterator[Result]:
    ours = verhulst(*sweep(COUNT))
    r, exponents = ours.column("r"), ours.column("lyapunov")
    compiled = numba.njit(fastmath=True)(with_loops)
    compiled(r[:2])
    timings = {"NumPy": best_of(lambda: with_numpy(r), 3), "Numba": best_of(lambda: compiled(r), 3)}
    if platform.machine() == "x86_64":
        timings["C in AVX2"] = best_of(with_avx2(r))
    for peer, (seconds, theirs) in timings.items():
        # Chaotic orbits part company after some fifty steps, so there only the averages can agree.
        regular = theirs < -0.05
        gap = np.median(np.abs(exponents - theirs)[regular])
        drift = abs(np.mean((exponents - theirs)[theirs > 0]))
        require(gap < 1e-12 and drift < 1e-3, f"exponents differ from {peer}'s by {gap}, and by {drift} in chaos")
        agreement = f"median gap {gap:.0e} on cycles; mean gap {drift:.0e} in chaos"
        goal = 1 / 1.2 if "AVX2" in peer else 6
        yield Comparison("Ricker exponents, 50,000 values × 2,000 steps", ours.seconds, peer, seconds, goal, agreement)

    one, two = (verhulst(*sweep(10 * COUNT), threads=threads, repeats=3) for threads in (1, 2))
    require(one.text == two.text, "the thread count changed the result")
    yield Comparison(
        "The same at 500,000 values, on two threads", two.seconds, "one thread", one.seconds, 1.8, "identical"
    )
    large = ["sweep", "ricker", "--vary", "r=1:4:10000", "--vary", "x=0.1:2:1000", "--to", "100"]
    yield Measurement("Memory for a sweep of ten million points", peak_megabytes(*large), "MB", 200)
    yield Measurement(
        "Start-up: `run predator-prey`", 1000 * verhulst("run", "predator-prey", repeats=20).seconds, "ms", None
    )
