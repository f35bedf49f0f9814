"""A fit that is driven by 730 daily temperatures, against SciPy's least_squares over odeint."""

from collections.abc import Iterator

import numpy as np
from harness import ROOT, Comparison, Floats, Measurement, Result, best_of, require, verhulst
from scipy.integrate import odeint
from scipy.optimize import least_squares

WEATHER = ROOT / "examples/data/weather.csv"
COUNTS = ROOT / "examples/data/midges.csv"
NAMES = ["r", "q10", "K", "m", "midges"]
START = [0.1, 2.0, 500.0, 0.05, 50.0]
MODEL = """param r = 0.1, q10 = 2, K = 500, m = 0.05
input temp
init midges = 50
midges' = r*q10^((temp - 15)/10)*midges*(1 - midges/K) - m*midges
"""


def run() -> Iterator[Result]:
    temperatures, counts = (np.loadtxt(path, delimiter=",", skiprows=2, usecols=1) for path in (WEATHER, COUNTS))
    days = np.arange(len(temperatures), dtype=float)
    followed = days[14 : 14 * len(counts) + 1]

    def residuals(values: Floats) -> Floats:
        r, q10, capacity, m, first = map(float, values)

        def rate(state: Floats, time: float) -> float:
            warmth = float(np.interp(time, days, temperatures))
            return float(state[0] * (r * q10 ** ((warmth - 15) / 10) * (1 - state[0] / capacity) - m))

        # Told of the corners, it stops at each. Otherwise its finite differences are noise.
        path: Floats = odeint(rate, [first], followed, tcrit=followed, rtol=1e-10, atol=1e-10)
        return np.log(path[::14, 0] / counts)

    fit = ["fit", "-", str(COUNTS), "--inputs", str(WEATHER), "--noise", "lognormal", "--json"]
    ours = verhulst(*fit, "--starts", "1", model=MODEL)
    searched = verhulst(*fit, model=MODEL, repeats=1)
    seconds, theirs = best_of(
        lambda: least_squares(residuals, START, bounds=(0, np.inf), x_scale=START, diff_step=1e-5), repeats=1
    )
    for found in (searched, ours):
        gap = np.max(np.abs(np.array([found.json()["estimates"][name] for name in NAMES]) / theirs.x - 1))
        require(gap < 1e-3 and found.json()["rss"] < 2 * theirs.cost + 1e-6, f"the estimates differ by {gap}")
    work = "One fit driven by 730 daily temperatures, from a shared start"
    peer = "SciPy least_squares over odeint"
    yield Comparison(work, ours.seconds, peer, seconds, None, f"estimates within {gap:.0e}")
    yield Measurement("The driven fit by the full search", searched.seconds, "s", 5)
