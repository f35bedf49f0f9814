"""A model."""

from __future__ import annotations

import json
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from . import _native as native
from ._call import Data, File, bound, pairs
from ._commands import Commands
from ._errors import warn


class Model(Commands):
    """A model that has been read and checked. It never changes, it pickles, and ``str`` gives its ``.pop`` text.

    Get one from :func:`load` or :func:`parse`.
    """

    def __init__(self, checked: native.Model) -> None:
        self._native = checked

    @cached_property
    def _facts(self) -> dict[str, Any]:
        return self.check().json

    @property
    def kind(self) -> str:
        """``flow``, ``map``, ``automaton``, ``hybrid``, ``curve``, ``integrodifference`` or ``decision``."""
        return str(self._facts["kind"])

    @property
    def title(self) -> str | None:
        """The first comment."""
        return self._facts["title"] or None

    @property
    def states(self) -> list[str]:
        """The names of the states, in the order of the equations."""
        return list(self._facts["states"])

    @property
    def parameters(self) -> dict[str, float]:
        """The parameters' values."""
        return dict(self._facts["parameters"])

    @property
    def initial(self) -> dict[str, float]:
        """The states' initial values."""
        return dict(self._facts["initial"])

    @property
    def latex(self) -> str:
        """The equations as LaTeX."""
        return str(self._facts["latex"])

    @property
    def notes(self) -> list[str]:
        """What reading the model had to say."""
        return self._native.notes()

    def set(self, values: Mapping[str, Any] | None = None, /, **more: Any) -> Model:
        """The model with other parameters or initial values: ``model.set(r=2)``, ``model.set({"u[1]": 0.5})``."""
        return self._changed(self._native.set(pairs("set", {**(values or {}), **more})))

    def with_inputs(self, *tables: Data) -> Model:
        """The model with these tables for its inputs: files, data frames or dictionaries of columns. It keeps them."""
        return self._changed(bound(self._native, tables))

    def _changed(self, changed: native.Model) -> Model:
        warn(message for message in changed.warnings() if message not in self._native.warnings())
        return Model(changed)

    def to_sympy(self) -> list[Any]:
        """The equations as ``sympy.Eq``, with each state a function of ``t``. Decimals become exact fractions."""
        import sympy

        t = sympy.Symbol("t")
        states = [sympy.Function(name) for name in self.states]
        right, features = self._right_sides(lambda state, lag: states[state](t - lag))
        left = [state(t).diff(t) if "Continuous" in features else state(t + 1) for state in states]
        return [sympy.Eq(*sides, evaluate=False) for sides in zip(left, right, strict=True)]

    def right_sides(self) -> dict[Any, Any]:
        """For each state's SymPy symbol, its derivative or next value in plain symbols: the form for a Jacobian."""
        import sympy

        names = self.states
        right, _ = self._right_sides(lambda state, lag: sympy.Symbol(names[state] + (f"(t-{lag})" if lag else "")))
        return dict(zip(map(sympy.Symbol, names), right, strict=True))

    def _right_sides(self, state: Any) -> tuple[list[Any], list[str]]:
        """The right sides, and the model's features."""
        from ._sympy import right_sides

        formulas = json.loads(self._native.formulas())
        warn(["the equations go to SymPy without the events"] if "Events" in formulas["features"] else [])
        return right_sides(formulas, state), formulas["features"]

    def __str__(self) -> str:
        return self._native.text()

    __repr__ = __str__

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and str(self) == str(other)

    def __hash__(self) -> int:
        return hash(str(self))

    def _repr_latex_(self) -> str:
        return f"$${self.latex}$$"


def _checked(model: native.Model) -> Model:
    warn(model.warnings())
    return Model(model)


def load(path: File) -> Model:
    """Reads a ``.pop``, XPPAUT or SBML file, or else the bundled example of this name."""
    return _checked(native.Model.load(path))


def parse(text: str) -> Model:
    """Reads a model's text."""
    return _checked(native.Model(text, []))
