"""Turns a method's arguments into the command's, and calls it."""

from __future__ import annotations

import json
import os
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from functools import cache
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import numpy as np

from . import _dask, _native
from ._errors import InputError, MathError, warn
from ._result import Result

if TYPE_CHECKING:
    import pandas
    from numpy.typing import NDArray

    from ._model import Model

File: TypeAlias = str | os.PathLike[str]
#: A number, or arithmetic such as ``"1/64"``.
Number: TypeAlias = float | str
#: Text as on the command line, a list of such, or a dictionary for ``NAME=VALUE``.
Words: TypeAlias = str | float | Iterable[Any] | Mapping[str, Any]
#: A file, a data frame, a dictionary of columns, or a matrix.
Data: TypeAlias = Union[File, "pandas.DataFrame", Mapping[str, Any], "NDArray[Any]", list[list[float]]]


@cache
def commands() -> dict[str, Any]:
    """Each command's purpose and options, as the command line has them."""
    return {command["name"]: command for command in json.loads(_native.commands())}


def _is_many(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str) and getattr(value, "ndim", 1) > 0


def _word(value: Any, brackets: str = "") -> str:
    if _is_many(value):
        return brackets[:1] + ",".join(_word(item, brackets) for item in value) + brackets[1:]
    return str(value.item() if isinstance(value, np.generic | np.ndarray) else value)


def pairs(option: str, values: Mapping[str, Any]) -> list[str]:
    """``NAME=VALUE`` for each entry. A tuple is a range, and for ``set`` a list is an array."""

    def right_side(value: Any) -> str:
        if option == "set":
            return _word(value, "[]")
        return ":".join(map(_word, value)) if isinstance(value, tuple) else _word(value)

    return [f"{name}={right_side(value)}" for name, value in values.items()]


def _words(option: str, value: Any) -> list[str]:
    if isinstance(value, Mapping):
        # The coordinates of one point make one word.
        return [",".join(pairs(option, value))] if option == "start" else pairs(option, value)
    return [word for item in value for word in _words(option, item)] if _is_many(value) else [_word(value)]


def _write_table(table: Any, path: str) -> None:
    if hasattr(table, "to_csv"):
        # Row numbers are left out, whereas an index with a name, or of dates or labels, is a column.
        index = table.index
        is_meant = any(index.names) or index.dtype.kind not in "iu"
        table.to_csv(
            path, index=is_meant, na_rep="NA", index_label="t" if index.dtype.kind == "f" and not index.name else None
        )
        return
    import csv

    if isinstance(table, Mapping):
        if len({len(column) for column in table.values()}) > 1:
            raise InputError("the table's columns differ in length")
        rows = [list(table), *zip(*table.values(), strict=True)]
    elif _is_many(table) and all(map(_is_many, table)):
        rows = table
    else:
        raise InputError(
            f"expected a file, a data frame, a dictionary of columns or a matrix, not {type(table).__name__}"
        )
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(
            ["NA" if cell is None or cell != cell else _word(cell) for cell in row] for row in rows
        )


class _Files(ExitStack):
    """Gives models and tables names that the command can take."""

    def __init__(self) -> None:
        super().__init__()
        self.models: list[tuple[str, _native.Model]] = []

    def name(self, value: Any) -> str:
        if isinstance(value, str | os.PathLike):
            return str(os.fspath(value))
        if isinstance(native := getattr(value, "_native", None), _native.Model):
            self.models.append((f"model {len(self.models) + 1}", native))
            return self.models[-1][0]
        path = os.path.join(self.enter_context(tempfile.TemporaryDirectory(prefix="verhulst-")), "table.csv")
        _write_table(value, path)
        return path


def call(command: str, inputs: list[Any], options: dict[str, Any]) -> Result:
    """``inputs`` are the command's positional arguments."""
    known = {option["name"]: option for option in commands()[command]["options"]}
    known |= {"set": {"kind": "text", "repeats": True}, "plot": {"kind": "path"}, "output": {"kind": "path"}}
    threads, client, shards = (options.pop(name, None) for name in ("threads", "client", "shards"))
    if threads is not None and not 1 <= threads <= 1024:
        raise InputError(f"threads must lie between 1 and 1024, not {threads}")
    with _Files() as files:
        flags = []
        for name, value in options.items():
            if value is None or (known[name]["kind"] == "flag" and not value):
                continue
            if known[name]["kind"] == "flag":
                flags.append(f"--{name}")
            elif known[name]["kind"] == "path":
                flags.append(f"--{name}={files.name(value)}")
            else:
                words = _words(name, value)
                flags += [f"--{name}={word}" for word in (words if known[name]["repeats"] else [",".join(words)])]
        arguments = [command, *flags, "--", *(files.name(value) for value in inputs if value is not None)]
        if client is None:
            answer = _native.call(arguments, files.models, threads)
        else:
            answer = _dask.sweep(client, arguments, files.models, shards, threads)
    warn(answer.warnings())
    if (failure := answer.failure()) is not None:
        raise MathError(failure, Result(answer))
    return Result(answer)


def derived(result: Result) -> Model:
    """The model that a transformation gave."""
    assert result.model is not None
    return result.model
