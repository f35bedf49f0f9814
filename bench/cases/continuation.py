"""Bifurcation points against AUTO-07p, from Debian's auto-07p and gfortran.

AUTO is given a starting solution and step sizes, and is timed after compilation, without its Python layer.
"""

import os
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from harness import Comparison, Result, best_of, require, verhulst

LIBRARY = Path(os.environ.get("AUTO_DIR", "/usr/lib/auto-07p")) / "lib"
SOURCE = """subroutine func(ndim, u, icp, par, ijac, f, dfdu, dfdp)
  double precision u(ndim), par(*), f(ndim), p, x, y, z
  p = par(1); x = u(1); y = u(min(2, ndim)); z = u(ndim)
  f = [{rates}]
end
subroutine stpnt(ndim, u, par, t)
  double precision u(ndim), par(*)
  par(1) = {first}d0; u = [double precision :: {start}]
end
""" + "".join(f"subroutine {name}\nend\n" for name in ("bcnd", "icnd", "fopt", "pvls"))
CONSTANTS = """NDIM={size}, IPS={kind}, IRS={restart}, ILP=1, ICP={free}, NTST=20, NCOL=4, IAD=3, ISP=2, ISW=1, IPLT=0
NBC=0, NINT=0, NMX=2000, NPR=2000, MXBF=10, IID=0, ITMX=12, ITNW=7, NWTN=3, JAC=0, EPSL=1e-9, EPSU=1e-9, EPSS=1e-8
DS=0.01, DSMIN=1e-6, DSMAX=0.1, IADS=1, NPAR=36, RL0={low}, RL1={high}
"""
KINDS = {1: "branch", 2: "fold", 3: "hopf"}


@dataclass
class Problem:
    name: str
    rates: list[str]
    start: list[float]
    low: float
    high: float


PROBLEMS = [
    Problem(
        "Rosenzweig–MacArthur, with its cycles", ["x*(1 - x/p) - x*y/(1 + x)", "x*y/(1 + x) - y/2"], [0.5, 0], 0.5, 6
    ),
    Problem("Spruce budworm", ["p*x*(1 - x/10) - x**2/(1 + x**2)"], [0.1], 0.1 / 1.01 / 0.99, 0.8),
    Problem("Brusselator, with its cycles", ["2 - (p + 1)*x + x**2*y", "p*x - x**2*y"], [2, 0.5], 1, 6),
]


def with_auto(problem: Problem, folder: Path) -> list[tuple[str, float]]:
    """Follows the equilibria, and then the cycles from each Hopf point."""

    def follow(kind: int, restart: int, free: list[int]) -> list[list[str]]:
        ends = {"low": problem.low - 1e-9, "high": problem.high}
        constants = CONSTANTS.format(size=len(problem.start), kind=kind, restart=restart, free=free, **ends)
        (folder / "fort.2").write_text(constants)
        subprocess.run(["./auto"], cwd=folder, capture_output=True, check=True)
        return [row for line in (folder / "fort.7").read_text().splitlines() if (row := line.split())[0] != "0"]

    special = [row for row in follow(1, 0, [1]) if int(row[2]) in KINDS]
    (folder / "fort.8").replace(folder / "fort.3")
    for row in special:
        if KINDS[int(row[2])] == "hopf":
            require(len(follow(2, int(row[3]), [1, 11])) > 10, "AUTO followed no cycles")
    return [(KINDS[int(row[2])], float(row[4])) for row in special]


def compare(problem: Problem, folder: Path) -> Result:
    start = ", ".join(f"{value}d0" for value in problem.start)
    (folder / "model.f90").write_text(SOURCE.format(rates=", ".join(problem.rates), first=problem.low, start=start))
    libraries = sorted(map(str, LIBRARY.glob("*.o"))) or [f"-L{LIBRARY}", "-lauto"]
    subprocess.run(["gfortran", "-O2", "-fopenmp", "model.f90", *libraries, "-o", "auto"], cwd=folder, check=True)
    seconds, theirs = best_of(lambda: with_auto(problem, folder))

    lines = [f"init {name} = 1\n{name}' = {rate}" for name, rate in zip("xyz", problem.rates, strict=False)]
    vary = f"p={problem.low}:{problem.high}"
    ours = verhulst("bifurcate", "-", "--vary", vary, "--json", model="\n".join([f"param p = {problem.high}", *lines]))
    points = [(point["kind"], point["parameter"]) for point in ours.json()["points"]]
    require(theirs and {kind for kind, _ in theirs} == {kind for kind, _ in points}, f"{points} are not {theirs}")
    gap = max(min(abs(place - own) for other, own in points if other == kind) for kind, place in theirs)
    require(gap < 1e-6, f"{points} are not {theirs}")
    return Comparison(
        f"Continuation: {problem.name}", ours.seconds, "AUTO-07p", seconds, None, f"points within {gap:.0e}"
    )


def run() -> Iterator[Result]:
    for problem in PROBLEMS:
        with tempfile.TemporaryDirectory() as folder:
            yield compare(problem, Path(folder))
