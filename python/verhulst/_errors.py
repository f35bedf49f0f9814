"""Exceptions and warnings. Their text is the command's."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable
from types import FrameType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._result import Result


class Error(Exception):
    """Anything that Verhulst refuses or cannot do."""


class InputError(Error, ValueError):
    """The model, table or options are wrong. ``position`` is the line and column in the model, if there is one."""

    def __init__(self, message: str, position: tuple[int, int] | None = None) -> None:
        super().__init__(message)
        self.position = position


class MathError(Error, ArithmeticError):
    """The mathematics failed or ran out of budget. ``partial`` is the result so far, if there is one."""

    def __init__(self, message: str, partial: Result | None = None) -> None:
        super().__init__(message)
        self.partial = partial


class ModelWarning(UserWarning):
    """Something doubtful that did not stop the work."""


def warn(messages: Iterable[str]) -> None:
    """Warns at the line that called into this package."""
    frame: FrameType | None = sys._getframe()
    depth = 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, depth = frame.f_back, depth + 1
    for message in messages:
        warnings.warn(message, ModelWarning, stacklevel=depth)
