"""Writes verhulst/_commands.py from the command's own options, so that the two cannot drift apart.

Run it after changing an option, with the package installed: ``python -I python/generate.py``.
Without ``-I`` it would import the sources beside it, which lack the native part.
"""

import re
import subprocess
import sys
import textwrap
from pathlib import Path
from typing import Any

from verhulst._call import commands, python_name

TARGET = Path(__file__).parent / "verhulst" / "_commands.py"
HEAD = '''"""A method for each command. Written by generate.py: do not edit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

from ._call import Data, File, Number, Time, Words, call, derived
from ._result import Result

if TYPE_CHECKING:
    from ._model import Model
'''
#: By what an analysis takes: the parameters of its method and of its function, each with the command's inputs.
METHODS = {
    "Model": ("self", "self"),
    "ModelOrTable": ("self", "self"),
    "ModelsAndTable": ("self, data: Data", "self, data"),
}
FUNCTIONS = {
    "Name": ("name: str | None = None", "name"),
    "Table": ("data: Data", "data"),
    "ModelOrTable": ("data: Data | Model", "data"),
    "ModelsAndTable": ("models: Model | File | Sequence[Model | File], data: Data", "*_each(models), data"),
}
#: What the commands that are not analyses take.
TOOLS = {"report": "Model", "explore": "Model", "examples": "Name"}
EACH = """
def _each(models: Any) -> list[Any]:
    return list(models) if isinstance(models, list | tuple) else [models]
"""
#: Options that name a file to write, and not a table to read.
OUTPUTS = {"plot", "output", "save", "residuals"}

Option = dict[str, Any]


def extra(name: str, kind: str, text: str) -> Option:
    return {"name": name, "kind": kind, "help": text, "choices": [], "is_required": False, "repeats": False}


EVERYWHERE = [
    extra("set", "text", "Other parameters or initial values, for this call"),
    extra("inputs", "path", "A table with columns for the model's inputs, or a list of them") | {"repeats": True},
    extra("plot", "path", "Also draw the result to this file"),
    extra("output", "path", "Also write the result to this file"),
    extra("threads", "whole", "Use this many threads [default: one for each core]"),
]
CLUSTER = [
    extra("client", "any", "A `dask.distributed.Client` whose workers share the grid"),
    extra("shards", "whole", "The tasks to give the cluster [default: 8 for each of its threads]"),
]


def parameter(option: Option) -> str:
    if option["kind"] == "flag":
        return f"{python_name(option)}: bool = False"
    kinds = {"number": "Number", "time": "Time", "whole": "int", "text": "Words", "any": "Any"}
    kind = kinds.get(option["kind"], "File" if option["name"] in OUTPUTS else "Data")
    if option["choices"]:
        kind = f"Literal{option['choices']}"
    if option["repeats"] and kind != "Words":
        kind = f"{kind} | Sequence[{kind}]"
    return f"{python_name(option)}: {kind}" + ("" if option["is_required"] else " | None = None")


def described(option: Option) -> str:
    text = re.sub(r"--([a-z][a-z-]*)", lambda flag: f"`{flag[1].replace('-', '_')}`", option["help"])
    return textwrap.fill(f"{python_name(option)}: {text}", 108, initial_indent=" " * 4, subsequent_indent=" " * 8)


def function(name: str, parameters: str, inputs: str) -> str:
    command = commands()[name]
    options = [option for option in command["options"] if not option["is_positional"]]
    options += CLUSTER * (name == "sweep") + EVERYWHERE
    result, kind = f"call({name!r}, [{inputs}], locals())", "Result"
    if command["gives"] == "Model":
        result, kind = f"derived({result})", "Model"
    elif command["gives"] == "Text":
        result, kind = f"{result}.text or ''", "str"
    text = "\n".join([textwrap.fill(command["about"] + ".", 105), "", "Args:", *map(described, options), ""])
    body = textwrap.indent(f'"""{text}"""\nreturn {result}', " " * 4)
    return f"def {name}({parameters}, *, {', '.join(map(parameter, options))}) -> {kind}:\n{body}\n"


def source() -> str:
    takes = {name: command["takes"] or TOOLS.get(name, "") for name, command in commands().items()}
    methods = [function(name, *METHODS[takes[name]]) for name in takes if takes[name] in METHODS]
    names = sorted(name for name in takes if takes[name] in FUNCTIONS)
    functions = [function(name, *FUNCTIONS[takes[name]]) for name in names]
    members = textwrap.indent("\n".join(['"""The commands, as methods of a model."""\n', *methods]), " " * 4)
    text = "\n".join([HEAD, "class Commands:", members, EACH, *functions])
    formatter = [sys.executable, "-m", "ruff", "format", "--stdin-filename", str(TARGET)]
    return subprocess.run(formatter, input=text, capture_output=True, encoding="utf-8", check=True).stdout


if __name__ == "__main__":
    TARGET.write_text(source(), encoding="utf-8")
