"""Flows against heyoka, SciPy and libRoadRunner. Each side gets the loosest tolerance that meets one error."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import heyoka
import numpy as np
import roadrunner
from harness import Comparison, Floats, Result, Run, best_of, require, verhulst
from scipy.integrate import solve_ivp

TOLERANCES = [10 ** (-k / 2) for k in range(8, 31)]
START = [0.8, 0.2, 8.0]


def loosest(error_at: Callable[[float], float], wanted: float) -> tuple[float, float]:
    """The loosest tolerance that is accurate enough, and its error."""
    for tolerance in TOLERANCES:
        if (error := error_at(tolerance)) <= wanted:
            return tolerance, error
    raise RuntimeError(f"no tolerance reached an error of {wanted}")


def tuned(command: str, error_of: Callable[[Run], float], wanted: float, model: str = "") -> tuple[Run, float]:
    def at(tolerance: float, repeats: int) -> Run:
        return verhulst(*command.split(), "--tol", str(tolerance), model=model, repeats=repeats)

    tolerance, error = loosest(lambda tolerance: error_of(at(tolerance, 1)), wanted)
    return at(tolerance, 9), error


def last_row(run: Run) -> Floats:
    return np.array(run.text.splitlines()[-1].split(",")[1:], dtype=float)


def hastings_powell() -> Any:
    x, y, z = heyoka.make_vars("x", "y", "z")
    f, g = 5.0 * x / (1.0 + heyoka.par[0] * x), 0.1 * y / (1.0 + 2.0 * y)
    return [(x, x * (1.0 - x) - f * y), (y, f * y - g * z - 0.4 * y), (z, g * z - 0.01 * z)]


def heyoka_sweep(values: Floats, batch: int, tolerance: float) -> Callable[[], Floats]:
    start = np.repeat(np.array(START)[:, None], batch, axis=1)
    stepper = heyoka.taylor_adaptive_batch(hastings_powell(), start, tol=tolerance, fast_math=True)

    def sweep() -> Floats:
        ends = np.empty((len(values), 3))
        for first in range(0, len(values), batch):
            stepper.set_time(0.0)
            stepper.state[:] = start
            stepper.pars[0] = values[first : first + batch]
            stepper.propagate_until(500.0)
            ends[first : first + batch] = stepper.state.T
        return ends

    return sweep


def sweeps() -> Result:
    values = np.linspace(2, 3, 2048)
    reference = heyoka_sweep(values, 4, 1e-18)()

    def error(ends: Floats) -> float:
        return float(np.median(np.abs(ends - reference).max(axis=1)))

    command = "sweep hastings-powell --vary b=2:3:2048 --to 500"
    ours, our_error = tuned(command, lambda run: error(np.column_stack([run.column(name) for name in "xyz"])), 2e-9)
    tolerance, their_error = loosest(lambda tolerance: error(heyoka_sweep(values, 4, tolerance)()), 2e-9)
    seconds, batch = min((best_of(heyoka_sweep(values, batch, tolerance))[0], batch) for batch in (4, 8, 16, 32))
    agreement = f"median errors {our_error:.0e} and {their_error:.0e}"
    return Comparison(
        "Hastings–Powell to t = 500, 2,048 values", ours.seconds, f"heyoka, batch {batch}", seconds, 2, agreement
    )


def trajectory() -> Result:
    def finish(stepper: Any) -> Floats:
        stepper.time = 0.0
        stepper.state[:] = START
        stepper.propagate_until(1e6)
        return np.array(stepper.state)

    def at(tolerance: float) -> Callable[[], Floats]:
        return partial(
            finish, heyoka.taylor_adaptive(hastings_powell(), START, pars=[2.2], tol=tolerance, fast_math=True)
        )

    reference = at(1e-18)()
    command = "run hastings-powell --set b=2.2 --to 1e6 --every 1e6"
    ours, our_error = tuned(command, lambda run: float(np.abs(last_row(run) - reference).max()), 1e-6)
    tolerance, their_error = loosest(lambda tolerance: float(np.abs(at(tolerance)() - reference).max()), 1e-6)
    agreement = f"errors {our_error:.0e} and {their_error:.0e}"
    return Comparison(
        "One Hastings–Powell cycle, to t = 1,000,000", ours.seconds, "heyoka", best_of(at(tolerance))[0], 0.5, agreement
    )


def competition() -> Result:
    model = """index i, j in 1..1000
        param b[i,j] = if(i == j, 1, (1 + sin(i*j + i))/500)
        init x[i] = 0.01 + i/10000
        x[i]' = x[i]*(1 - sum(j, b[i,j]*x[j]))"""

    def solve(method: str, tolerance: float) -> Floats:
        i, j = np.arange(1, 1001)[:, None], np.arange(1, 1001)
        b = np.where(i == j, 1, (1 + np.sin(i * j + i)) / 500)
        solution = solve_ivp(lambda _, x: x * (1 - b @ x), (0, 100), 0.01 + j / 1e4, method, rtol=tolerance, atol=1e-20)
        return np.array(solution.y[:, -1])

    reference = solve("DOP853", 3e-14)

    def error(ends: Floats) -> float:
        return float(np.abs(ends / reference - 1).max())

    def scipy_with(method: str) -> tuple[float, str, float]:
        tolerance, found = loosest(lambda tolerance: error(solve(method, tolerance)), 1e-8)
        return best_of(lambda: solve(method, tolerance))[0], method, found

    ours, our_error = tuned("run - --to 100 --every 100", lambda run: error(last_row(run)), 1e-8, model)
    seconds, method, their_error = min(map(scipy_with, ["DOP853", "RK45"]))
    agreement = f"errors {our_error:.0e} and {their_error:.0e}"
    return Comparison(
        "1,000 competitors to t = 100, matrix included", ours.seconds, f"SciPy {method}", seconds, 1, agreement
    )


def stiff() -> Result:
    values = np.linspace(0.02, 0.08, 64)
    runner = roadrunner.RoadRunner(verhulst("convert", "robertson", "--to", "sbml", repeats=1).text)
    runner.integrator.maximum_num_steps = 10**6

    def solve(tolerance: float) -> Floats:
        runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = tolerance, 1e-14 * tolerance
        ends = []
        for value in values:
            runner.reset()
            runner["k1"] = value
            ends.append(np.array(runner.simulate(0, 1e11, 2, ["a", "b", "c"]))[-1])
        return np.array(ends)

    reference = solve(1e-13)

    def error(ends: Floats) -> float:
        return float(np.abs(ends / reference - 1).max())

    command = "sweep robertson --vary k1=0.02:0.08:64"
    ours, our_error = tuned(command, lambda run: error(np.column_stack([run.column(name) for name in "abc"])), 1e-7)
    tolerance, their_error = loosest(lambda tolerance: error(solve(tolerance)), 1e-7)
    require(np.all(np.diff(reference[:, 0]) < 0), "libRoadRunner did not vary k1")
    agreement = f"errors {our_error:.0e} and {their_error:.0e}"
    seconds = best_of(lambda: solve(tolerance))[0]
    return Comparison(
        "Robertson's kinetics to t = 1e11, 64 values", ours.seconds, "libRoadRunner", seconds, None, agreement
    )


def run() -> Iterator[Result]:
    for case in (sweeps, competition, trajectory, stiff):
        yield case()
