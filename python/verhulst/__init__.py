"""A workbench for population dynamics.

A model has a method for each command of ``verhulst``, under the same name and with the same options.

>>> import verhulst
>>> model = verhulst.parse("param r = 0.5, K = 100\\ninit N = 10\\nN' = r*N*(1 - N/K)")
>>> round(float(model.run(to=4)["N"][-1]), 6)
45.085306
"""

from ._commands import examples, fit, growth, matrix, rhythm
from ._errors import Error, InputError, MathError, ModelWarning
from ._model import Model, load, parse
from ._native import __version__
from ._result import Figure, Result

__all__ = [
    "Error",
    "Figure",
    "InputError",
    "MathError",
    "Model",
    "ModelWarning",
    "Result",
    "__version__",
    "examples",
    "fit",
    "growth",
    "load",
    "matrix",
    "parse",
    "rhythm",
]
