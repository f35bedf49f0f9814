"""The exact algebra against SymPy, on seeded random problems."""

import subprocess
from functools import cache
from pathlib import Path
from typing import Any

import sympy  # type: ignore[import-untyped]

FIELD, X0, *_ = sympy.field("x0:5", sympy.QQ)


@cache
def printed() -> str:
    command = ["cargo", "run", "-q", "-p", "verhulst-algebra", "--example", "worked_cases"]
    root = Path(__file__).parents[2]
    return subprocess.run(command, cwd=root, check=True, capture_output=True, text=True).stdout


def cases(kind: str) -> list[list[Any]]:
    rows = [line.split("; ") for line in printed().splitlines()]
    found = [[FIELD(sympy.sympify(text)) for text in row[1:]] for row in rows if row[0] == kind]
    assert len(found) == 60
    return found


def test_gcd() -> None:
    for a, b, ours in cases("gcd"):
        assert a.numer.gcd(b.numer).monic() == ours.numer.monic()


def test_resultant() -> None:
    for a, b, ours in cases("resultant"):
        theirs = sympy.resultant(a.as_expr(), b.as_expr(), X0.as_expr())
        assert FIELD(theirs) == ours


def test_every_factor_linear_in_a_variable_is_found() -> None:
    for whole, *ours in cases("factor"):
        for factor, _ in whole.numer.factor_list()[1]:
            if 1 in factor.degrees():
                assert factor.monic() in [part.numer.monic() for part in ours]


def test_derivative_is_in_lowest_terms() -> None:
    for fraction, above, below in cases("derivative"):
        theirs = fraction.diff(X0)
        assert above / below == theirs
        assert below.numer.monic() == theirs.denom.monic()
