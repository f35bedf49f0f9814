"""A plane of Lyapunov exponents against Numba, and whole spectra against pynamicalsys."""

import math
from collections.abc import Iterator

import numba
import numpy as np
from harness import Comparison, Floats, Result, best_of, require, verhulst
from pynamicalsys import ContinuousDynamicalSystem, DiscreteDynamicalSystem

SIDE, SKIP, STEPS = 1000, 100, 100
HOSTS = """param r = 2, c = 2
init h = 0.5, p = 0.2
h(t+1) = h*exp(r*(1 - h) - p)
p(t+1) = c*h*(1 - exp(-p))"""
LORENZ = "init x = 1, y = 1, z = 20\nx' = 10*(y - x)\ny' = x*(28 - z) - y\nz' = x*y - 8/3*z"
HENON = "init x = 0.1, y = 0.1\nx(t+1) = 1 - 1.4*x^2 + y\ny(t+1) = 0.3*x"


def plane_by_loops(rates: Floats, yields: Floats) -> Floats:
    """A row at a time, with steps outside, so that the calls of exp overlap. One logarithm serves ten steps."""
    out = np.zeros((SIDE, SIDE))
    for row, r in enumerate(rates):
        h, p = np.full(SIDE, 0.5), np.full(SIDE, 0.2)
        u, v = np.full(SIDE, math.sin(1)), np.full(SIDE, math.sin(4))
        for step in range(1, SKIP + STEPS + 1):
            for k, c in enumerate(yields):
                growth, escape = math.exp(r * (1 - h[k]) - p[k]), math.exp(-p[k])
                u[k], v[k] = (
                    growth * ((1 - r * h[k]) * u[k] - h[k] * v[k]),
                    c * ((1 - escape) * u[k] + h[k] * escape * v[k]),
                )
                h[k], p[k] = h[k] * growth, c * h[k] * (1 - escape)
            if step % 10 == 0:
                length = np.sqrt(u * u + v * v)
                u, v = u / length, v / length
                if step > SKIP:
                    out[row] += np.log(length) / STEPS
    return out


def plane() -> Result:
    rates, yields = np.linspace(0.5, 3, SIDE), np.linspace(0.5, 3, SIDE)
    grid = f"--vary r=0.5:3:{SIDE} --vary c=0.5:3:{SIDE} --skip {SKIP} --to {SKIP + STEPS}"
    ours = verhulst("sweep", "-", "--measure", "lyapunov", *grid.split(), model=HOSTS, repeats=3)
    compiled = numba.njit(fastmath=True)(plane_by_loops)
    compiled(rates[:1], yields)
    seconds, theirs = best_of(lambda: compiled(rates, yields), 2)
    gap = np.median(np.abs(ours.column("lyapunov") - theirs.ravel()))
    require(gap < 1e-10, f"the exponents differ by {gap}")
    work = "Host and parasitoid exponents, 1,000 × 1,000 values × 200 steps"
    return Comparison(work, ours.seconds, "Numba", seconds, 4, f"median gap {gap:.0e}")


def spectra() -> Iterator[Result]:
    flow, step = ContinuousDynamicalSystem(model="lorenz system"), DiscreteDynamicalSystem(model="henon map")
    flow.integrator("rk4", time_step=0.01)

    def of_flow(end: float) -> Floats:
        return np.array(flow.lyapunov([1.0, 1.0, 20.0], end, parameters=[10, 28, 8 / 3], transient_time=10))

    def of_map(end: float) -> Floats:
        return np.array(step.lyapunov([0.1, 0.1], int(end), parameters=[1.4, 0.3], transient_time=10))

    # The sum of the exponents is known exactly, so it measures each side's accuracy.
    for work, model, peer, end, total, flags in [
        ("Lorenz spectrum to t = 5,000", LORENZ, of_flow, 5000, -41 / 3, ["--tol", "1e-6"]),
        ("Hénon spectrum, 1,000,000 steps", HENON, of_map, 1e6, math.log(0.3), []),
    ]:
        ours = verhulst("lyapunov", "-", "--skip", "10", "--to", str(end), *flags, "--json", model=model, repeats=3)
        peer(20)
        seconds, theirs = best_of(lambda: peer(end), 3)  # noqa: B023
        found = np.array(ours.json()["exponents"])
        require(np.abs(found - theirs).max() < 0.02, f"the spectra differ: {found}, {theirs}")
        errors = f"sums out by {abs(found.sum() - total):.0e} and {abs(theirs.sum() - total):.0e}"
        yield Comparison(work, ours.seconds, "pynamicalsys", seconds, None, errors)


def run() -> Iterator[Result]:
    yield plane()
    yield from spectra()
