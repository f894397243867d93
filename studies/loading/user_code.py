"""Reads a Python file that the user names. Unlike a case or a study, it is run."""

import ast
import inspect
import sys
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from types import ModuleType

from ...data.disk.text import read_text
from ...data.errors import InputError, warn_input
from ...models.user.extensions import Rule

_MODULE = "_factsopf_constraints"


def files_behind(rules: Iterable[Rule]) -> list[str]:
    """The files from which `constraints_in` read any of these rules."""
    read = (rule for rule in rules if getattr(rule, "__module__", None) == _MODULE)
    return list(dict.fromkeys(inspect.unwrap(rule).__code__.co_filename for rule in read))


@contextmanager
def running(path: str | Path, source: str, name: str) -> Iterator[ModuleType]:
    """Runs the file as the module `name`, which can be imported until the block ends."""
    module = ModuleType(name)
    module.__file__ = str(path)
    sys.modules[name] = module  # dataclasses look their module up there
    if (folder := str(Path(path).resolve().parent)) not in sys.path:
        sys.path.append(folder)  # for modules beside it; last, so that they hide no library
    try:
        try:
            exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
        except SyntaxError as error:
            raise InputError(f"{path}: line {error.lineno}: {error.msg}") from None
        except Exception as error:
            raise fault_in(path, error) from None
        yield module
    finally:
        del sys.modules[name]  # so that workers are sent the functions themselves


def fault_in(path: str | Path, error: Exception) -> InputError:
    """Blames an exception on the last line of the user's file that it passed through."""
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
    place = f"line {frames[-1].lineno}: " if frames else ""
    return InputError(f"{path}: {place}{type(error).__name__}: {error}")


def constraints_in(path: str | Path) -> list[Rule]:
    """The functions that the file defines, other than those whose names start with `_`."""
    source = read_text(path)
    with running(path, source, _MODULE) as module:
        names = vars(module)
    defined = _defined(source, path)
    rules = []
    for name, value in names.items():
        if name[0] == "_" or not callable(value) or inspect.isclass(value):
            continue
        is_local = getattr(value, "__module__", None) == _MODULE
        if name in defined or (is_local and inspect.isfunction(value)):
            rules.append(value)  # whatever a decorator has made of it
        elif is_local or isinstance(value, partial):
            warn_input(f"{path}: {name} is left out, as it is no function; call it from one")
    if not rules:
        raise InputError(
            f"{path}: defines no function, such as `def limit(m): return m.pg[1] <= 1`"
        )
    return rules


def _defined(source: str, path: str | Path) -> dict[str, int]:
    """The line of each `def`. Python would let a second of one name replace the first."""
    lines: dict[str, int] = {}
    for node in ast.parse(source).body:
        if not isinstance(node, ast.FunctionDef) or node.name[0] == "_":
            continue
        if lines.setdefault(node.name, node.lineno) != node.lineno:
            raise InputError(
                f"{path}: line {node.lineno}: {node.name} is defined at line {lines[node.name]} "
                "too, and would replace that one; rename either"
            )
    return lines
