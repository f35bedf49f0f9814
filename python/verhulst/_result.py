"""What a command gives."""

from __future__ import annotations

import base64
import html
import json
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from . import _native
from ._errors import InputError

if TYPE_CHECKING:
    import pandas

    from ._model import Model

PREVIEW_ROWS = 20


class Figure:
    """A picture. It shows itself in a notebook."""

    def __init__(self, answer: _native.Answer) -> None:
        self._answer = answer
        #: The picture as SVG text.
        self.svg = answer.draw("figure.svg").decode()

    @property
    def png(self) -> bytes:
        """The picture as a PNG file's bytes."""
        return self._answer.draw("figure.png")

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the picture to a file whose name ends in .svg, .png or .pdf."""
        self._answer.save_figure(path)

    def _repr_svg_(self) -> str:
        return self.svg


class Result:
    """A command's answer.

    ``result["x"]`` is a column of its table, as a NumPy array. ``result.name`` is a key of its JSON, such as
    ``fit.estimates``. Each falls back on the other.
    """

    def __init__(self, answer: _native.Answer) -> None:
        self._answer = answer

    @cached_property
    def _table(self) -> dict[str, NDArray[Any]]:
        return {
            name: np.frombuffer(values).copy() if isinstance(values, bytes) else np.array(values, dtype=object)
            for name, values in self._answer.columns() or []
        }

    @cached_property
    def json(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        return dict(json.loads(self._answer.json()))

    @property
    def columns(self) -> list[str]:
        """The names of the table's columns."""
        return list(self._table)

    @property
    def text(self) -> str | None:
        """What the command prints, if that is not a table."""
        return self._answer.text()

    @property
    def notes(self) -> list[str]:
        """How the answer was reached, and how far it can be trusted."""
        return self._answer.notes()

    @property
    def warnings(self) -> list[str]:
        """What was doubtful. Each was also issued as a ``ModelWarning``."""
        return self._answer.warnings()

    @cached_property
    def figure(self) -> Figure:
        """What ``--plot`` draws."""
        return Figure(self._answer)

    @cached_property
    def model(self) -> Model | None:
        """The fitted or reduced model, if there is one."""
        from ._model import parse

        text = self.json.get("model")
        return parse(text) if isinstance(text, str) else None

    def to_numpy(self) -> NDArray[np.float64]:
        """The table's columns of numbers, side by side. A gap is NaN."""
        numbers = [values for values in self._table.values() if values.dtype == np.float64]
        if not numbers:
            raise InputError("this result has no table of numbers\n  help: its values are in `json`")
        return np.column_stack(numbers)

    def to_pandas(self) -> pandas.DataFrame:
        """The table as a data frame."""
        import pandas

        return pandas.DataFrame(self._table)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self.to_numpy(), dtype=dtype)

    def __getitem__(self, name: str) -> Any:
        if name in self._table:
            return self._table[name]
        if name in self.json:
            return self.json[name]
        raise KeyError(f"no {name!r} among {', '.join(dict.fromkeys([*self._table, *self.json]))}")

    def __contains__(self, name: str) -> bool:
        return name in self._table or name in self.json

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self:
            raise AttributeError(f"this result has no {name!r}")
        return self.json[name] if name in self.json else self._table[name]

    def __reduce__(self) -> Any:
        raise TypeError("a Result cannot be pickled: keep its `json`, or its table from `to_pandas()`")

    def __repr__(self) -> str:
        return "\n".join([self._answer.preview(PREVIEW_ROWS).rstrip(), *(f"note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        text = self.text or ""
        if text.startswith("<!doctype html>"):
            return f'<iframe sandbox style="width:100%;height:40em;border:0" srcdoc="{html.escape(text)}"></iframe>'
        try:
            # As an image, since an untrusted notebook has inline SVG taken out.
            svg = base64.b64encode(self.figure.svg.encode()).decode()
            picture = f'<img alt="figure" style="max-width:100%" src="data:image/svg+xml;base64,{svg}">'
        except InputError:
            picture = ""
        return f"{picture}<pre>{html.escape(repr(self))}</pre>"
