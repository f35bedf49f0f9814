"""Rebuilds a model's formulas from SymPy's objects, operation for operation."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import sympy


def _truth(value: Any) -> Any:
    """Any number but 0 is true."""
    is_indicator = isinstance(value, sympy.Piecewise) and [piece.expr for piece in value.args] == [1, 0]
    return value.args[0].cond if is_indicator else sympy.Ne(value, 0)


def _indicator(test: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: sympy.Piecewise((1, test(*values)), (0, True))


#: Other operations have the same name in SymPy.
OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "pow": operator.pow,
    "neg": operator.neg,
    "min": sympy.Min,
    "max": sympy.Max,
    "mod": sympy.Mod,
    "abs": sympy.Abs,
    "ceil": sympy.ceiling,
    "log10": lambda value: sympy.log(value, 10),
    "pi": lambda: sympy.pi,
    "if": lambda condition, yes, no: sympy.Piecewise((yes, _truth(condition)), (no, True)),
    "less": _indicator(sympy.Lt),
    "lessequal": _indicator(sympy.Le),
    "greater": _indicator(sympy.Gt),
    "greaterequal": _indicator(sympy.Ge),
    "equal": _indicator(sympy.Eq),
    "notequal": _indicator(sympy.Ne),
    "and": _indicator(lambda a, b: _truth(a) & _truth(b)),
    "or": _indicator(lambda a, b: _truth(a) | _truth(b)),
    "not": _indicator(lambda a: ~_truth(a)),
}


def right_sides(formulas: dict[str, Any], state: Callable[[int, int], Any]) -> list[Any]:
    """``state`` gives what stands for a state's number and lag."""
    leaves: dict[str, Callable[..., Any]] = {
        "number": lambda text: sympy.S(text.replace("inf", "oo")) if "inf" in text else sympy.Rational(text),
        "parameter": sympy.Symbol,
        "time": lambda: sympy.Symbol("t"),
        "state": state,
    }
    values: list[Any] = []
    for name, *arguments in formulas["operations"]:
        if name in leaves:
            values.append(leaves[name](*arguments))
        else:
            values.append((OPERATIONS.get(name) or getattr(sympy, name))(*(values[place] for place in arguments)))
    return [values[place] for place in formulas["equations"]]
