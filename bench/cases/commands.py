"""How long each analysis takes on small models, from start to finish."""

from collections.abc import Iterator

from harness import Measurement, Result, verhulst

LINES = [
    "equilibria food-chain --symbolic",
    "cycles cryptic",
    "phase competition --set a=1.5 --set b=1.5 --basins",
    "bifurcate predator-prey --vary K=0.5:6",
    "bifurcate hastings-powell --vary b=2:3",
    "lyapunov hastings-powell --set b=3",
    "rhythm cryptic",
    "matrix tortoise",
    "cohorts cicada-17",
    "ultradiscretize saturating-cryptic",
    "invariants sir-map",
    "compare cryptic",
]


def run() -> Iterator[Result]:
    for line in LINES:
        yield Measurement(f"`{line}`", 1000 * verhulst(*line.split(), repeats=3).seconds, "ms", 1000)
    yield Measurement("`report predator-prey`", verhulst("report", "predator-prey", repeats=3).seconds, "s", 2)
