"""An invasion against SciPy's fftconvolve, and a Bellman equation against a Numba loop."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numba
import numpy as np
from harness import Comparison, Floats, Measurement, Result, best_of, peak_megabytes, require, verhulst
from scipy.signal import fftconvolve

POINTS, STEP = 65_536, 0.01
STATES, CHOICES, STAGES = 100_000, 10, 100
INVASION = f"""param R = 2
space x in 0..{(POINTS - 1) * STEP:.2f} step {STEP}
init N = if(abs(x - 327.675) < 1, 1, 0)
N(t+1) = disperse(R*N/(1 + (R - 1)*N), gaussian(1))"""
FORAGER = f"""time 0..{STAGES}
state x in 0..{STATES - 1}
choice c in 1..{CHOICES}
param risk[c] = c^2/2000, luck[c] = 0.3 + c/20
final F(x) = sqrt(x)
F(t, x) = maximize(c, (1 - risk[c])*(
    luck[c]*F(t+1, min(x + 300*c, {STATES - 1})) + (1 - luck[c])*F(t+1, max(x - 100, 0))))"""


def invasion() -> Iterator[Result]:
    reach = np.arange(-900, 901) * STEP
    kernel = STEP * np.exp(-(reach**2) / 2) / np.sqrt(2 * np.pi)

    def with_scipy(generations: int) -> float:
        n = (np.abs(np.arange(POINTS) * STEP - 327.675) < 1).astype(float)
        for _ in range(generations):
            n = fftconvolve(2 * n / (1 + n), kernel, "same")
        return float(n.sum() * STEP)

    for generations in (30, 200):
        ours = verhulst("sweep", "-", "--vary", "R=2", "--to", str(generations), model=INVASION)
        seconds, theirs = best_of(lambda: with_scipy(generations))  # noqa: B023
        total = ours.column("N")[0]
        if generations == 30:
            require(abs(total / theirs - 1) < 1e-6, f"the totals differ: {total}, {theirs}")
            agreement = f"totals within {abs(total / theirs - 1):.0e}"
        else:
            require(0.95 < total / (2 * 1.1774 * generations) < 1, f"the front is not where theory has it: {total}")
            agreement = f"the total is {total:.0f}; round-off makes SciPy's {theirs:.3g}"
        work = f"An invasion on 65,536 points, {generations} generations"
        yield Comparison(work, ours.seconds, "SciPy fftconvolve", seconds, 1, agreement)


def backwards(stages: int) -> Floats:
    later, now, best = np.sqrt(np.arange(STATES)), np.empty(STATES), np.empty(STATES, np.int64)
    choices = np.arange(1, CHOICES + 1)
    risk, luck = choices**2 / 2000, 0.3 + choices / 20
    for _ in range(stages):
        for x in range(STATES):
            top, which = -np.inf, 0
            for k in range(CHOICES):
                fed, hungry = later[min(x + 300 * (k + 1), STATES - 1)], later[max(x - 100, 0)]
                value = (1 - risk[k]) * (luck[k] * fed + (1 - luck[k]) * hungry)
                if value > top:
                    top, which = value, k
            now[x], best[x] = top, which
        later, now = now, later
    return later


def bellman() -> Iterator[Result]:
    ours, compiled = verhulst("policy", "-", "--first", model=FORAGER), numba.njit(backwards)
    compiled(1)
    seconds, theirs = best_of(lambda: compiled(STAGES))
    gap = np.abs(ours.column("value") / theirs - 1).max()
    require(gap < 1e-12, f"the values differ by {gap}")
    work = "Bellman, 100,000 states × 10 choices × 100 stages"
    yield Comparison(work, ours.seconds, "Numba", seconds, 1, f"values within {gap:.0e}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "forager.pop"
        path.write_text(FORAGER)
        short, long = (peak_megabytes("policy", path, "--first", "--to", str(end)) for end in (STAGES, 10 * STAGES))
    yield Measurement(f"Its memory at 1,000 stages ({short:.0f} MB at 100)", long, "MB", None)


def run() -> Iterator[Result]:
    yield from invasion()
    yield from bellman()
