"""Lotka–Volterra fitted to the lynx and hare pelts on a log scale, against SciPy's least_squares over odeint."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from harness import ROOT, Comparison, Floats, Measurement, Result, best_of, require, verhulst
from scipy.integrate import odeint
from scipy.optimize import least_squares

NAMES = ["a", "b", "c", "d", "hare", "lynx"]
START = [0.5, 0.025, 0.8, 0.025, 30.0, 4.0]
YEARS = np.arange(1900.0, 1921.0)
PELTS = ROOT.parent / "shared/data/lynx_hare.csv"


def solve(values: Floats) -> Floats:
    a, b, c, d = map(float, values[:4])

    def rates(state: Floats, _: float) -> tuple[float, float]:
        hare, lynx = state
        return (a - b * lynx) * hare, (d * hare - c) * lynx

    # Looser tolerances spoil the finite differences, and with them the sixth digit of the estimates.
    path: Floats = odeint(rates, values[4:], YEARS, rtol=1e-10, atol=1e-10)
    return path


def counts() -> tuple[str, Floats]:
    """Hare and lynx. The real pelts are not in the repository, so without them similar ones are simulated."""
    if PELTS.exists():
        return "the pelts", np.loadtxt(PELTS, delimiter=",", skiprows=1, usecols=(2, 1))
    noise = np.random.default_rng(1).lognormal(0, 0.22, (len(YEARS), 2))
    return "simulated pelts", solve(np.array([0.54, 0.027, 0.8, 0.024, 34.6, 5.8])) * noise


def run() -> Iterator[Result]:
    source, pelts = counts()
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "pelts.csv"
        np.savetxt(table, np.column_stack([YEARS, pelts]), delimiter=",", header="year,hare,lynx", comments="")
        fit = ["fit", "lynx-hare", str(table), "--noise", "lognormal", "--json"]
        shared_start = [f"--set={name}={value}" for name, value in zip(NAMES, START, strict=True)]
        ours = verhulst(*fit, *shared_start, "--starts", "1", repeats=20)
        blind = verhulst(*fit, *[f"--set={name}=1" for name in NAMES])

    seconds, theirs = best_of(lambda: least_squares(lambda values: np.log(solve(values) / pelts).ravel(), START))
    for found in (blind, ours):
        gap = np.max(np.abs(np.array([found.json()["estimates"][name] for name in NAMES]) / theirs.x - 1))
        require(gap < 1e-4 and found.json()["rss"] < 2 * theirs.cost + 1e-7, f"the estimates differ by {gap}")
    work = f"One lynx–hare fit to {source}, from a shared start"
    yield Comparison(work, ours.seconds, "SciPy least_squares over odeint", seconds, 10, f"estimates within {gap:.0e}")
    yield Measurement("The same by the full search, from all values set to 1", 1000 * blind.seconds, "ms", None)
