"""Turns a method's arguments into the command's, and calls it."""

from __future__ import annotations

import csv
import datetime
import io
import json
import keyword
import os
from collections.abc import Iterable, Mapping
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
#: A number, or where the table has dates, a date or a text such as ``"2020-02-20"`` or ``"2020-W05"``.
Time: TypeAlias = float | str | datetime.date | np.datetime64
#: Text as on the command line, a list of such, or a dictionary for ``NAME=VALUE``.
Words: TypeAlias = str | float | Iterable[Any] | Mapping[str, Any]
#: A file, a data frame, a dictionary of columns, or a matrix.
Data: TypeAlias = Union[File, "pandas.DataFrame", Mapping[str, Any], "NDArray[Any]", list[list[float]]]


@cache
def commands() -> dict[str, Any]:
    """Each command's purpose and options, as the command line has them."""
    return {command["name"]: command for command in json.loads(_native.commands())}


def python_name(option: Mapping[str, Any]) -> str:
    name = str(option["name"]).replace("-", "_")
    return name + "_" * keyword.iskeyword(name)


def _is_many(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str) and getattr(value, "ndim", 1) > 0


def _word(value: Any, brackets: str = "") -> str:
    if _is_many(value):
        return brackets[:1] + ",".join(_word(item, brackets) for item in value) + brackets[1:]
    if isinstance(value, np.datetime64):
        # Its item is a count of nanoseconds.
        return str(value)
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


def _csv(table: Any) -> str:
    if hasattr(table, "to_csv"):
        # Row numbers are left out, whereas an index with a name, or of dates or labels, is a column.
        index = table.index
        is_meant = any(index.names) or index.dtype.kind not in "iu"
        label = "t" if index.dtype.kind == "f" and not index.name else None
        return str(table.to_csv(index=is_meant, na_rep="NA", index_label=label))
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
    text = io.StringIO()
    csv.writer(text).writerows(["NA" if cell is None or cell != cell else _word(cell) for cell in row] for row in rows)
    return text.getvalue()


def bound(model: _native.Model, tables: Iterable[Any]) -> _native.Model:
    """The model with these tables for its inputs."""
    for table in tables:
        is_file = isinstance(table, str | os.PathLike)
        model = model.with_inputs(*((os.fspath(table), None) if is_file else ("inputs.csv", _csv(table))))
    return model


def _name(value: Any, given: _native._Given, table: str = "table.csv") -> str:
    """What the command is to call a file, a model or a table. The last two are added to ``given``."""
    if isinstance(value, str | os.PathLike):
        return str(os.fspath(value))
    native = getattr(value, "_native", None)
    given.append((f"model {len(given) + 1}", native) if isinstance(native, _native.Model) else (table, _csv(value)))
    return given[-1][0]


def call(command: str, inputs: list[Any], values: Mapping[str, Any]) -> Result:
    """``inputs`` are the command's positional arguments, and ``values`` holds its options under their Python names."""
    options = [option for option in commands()[command]["options"] if not option["is_positional"]]
    options += [{"name": "set", "kind": "text", "repeats": True}]
    options += [{"name": name, "kind": "path"} for name in ("plot", "output")]
    threads, client, shards = (values.get(name) for name in ("threads", "client", "shards"))
    if threads is not None and not 1 <= threads <= 1024:
        raise InputError(f"threads must lie between 1 and 1024, not {threads}")
    given: _native._Given = []
    flags = []
    for option in options:
        name = option["name"]
        value = values.get(python_name(option))
        if value is None or (option["kind"] == "flag" and not value):
            continue
        if option["kind"] == "flag":
            flags.append(f"--{name}")
        elif option["kind"] == "path":
            flags.append(f"--{name}={_name(value, given)}")
        else:
            words = _words(name, value)
            flags += [f"--{name}={word}" for word in (words if option["repeats"] else [",".join(words)])]
    files = [_name(value, given) for value in inputs if value is not None]
    tables = values.get("inputs")
    tables = [] if tables is None else tables if isinstance(tables, list | tuple) else [tables]
    if client is None:
        flags += [f"--inputs={_name(table, given, f'inputs {k}.csv')}" for k, table in enumerate(tables, 1)]
    elif isinstance(model := given[-1][1], _native.Model):
        # A worker may not have the files.
        given[-1] = (files[-1], bound(model, tables))
    arguments = [command, *flags, "--", *files]
    if client is None:
        answer = _native.call(arguments, given, threads)
    else:
        answer = _dask.sweep(client, arguments, given, shards, threads)
    warn(answer.warnings())
    if (failure := answer.failure()) is not None:
        raise MathError(failure, Result(answer))
    return Result(answer)


def derived(result: Result) -> Model:
    """The model that a transformation gave."""
    assert result.model is not None
    return result.model
