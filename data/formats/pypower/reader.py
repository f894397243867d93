"""Reads the text of a PYPOWER case: the tables that calling its function would give."""

import ast
import re
from typing import Any

import numpy as np

from ...errors import InputError, Warn, located
from ...network import Network
from ..dictionary import TABLES, network_from_dictionary
from ..extensions import LOOSE_FIELDS, Case
from ..matpower.m_reader import VERSION_1_OUTPUTS
from .statements import Function, Module
from .values import Arrays

_PYTHON = re.compile(
    r"""^[ \t]*+(?: def[ \t]++\w++[ \t]*+\( | "{3} | \w++\[[ \t]*+["']
      | from[ \t]++[\w.]++[ \t]++import\b | import[ \t]++(?:numpy|pypower|math)\b
      | \w++[ \t]*+=[ \t]*+(?:dict\( | array\(\[ | \{(?:\s|\#.*+)*+["']\w++["'][ \t]*+:))""",
    re.MULTILINE | re.VERBOSE,
)
# Python inside a MATLAB file can only be in a comment.
_MATLAB = re.compile(r"\A(?:\s++|#.*+)*+(?:%|function\b|mpc\.)|^[ \t]*+%\{[ \t]*+$", re.MULTILINE)


def is_python(text: str) -> bool:
    return _MATLAB.search(text) is None and _PYTHON.search(text) is not None


def parse_python(text: str, name: str, warn: Warn) -> Network:
    """The unchecked network of a PYPOWER file. PYPOWER expects its function to have its `name`."""
    module = Module(text)
    returned = _function_results(module, name)
    dictionaries = _case_dictionaries(module)
    if returned and dictionaries:  # a function may have changed them, so they are taken afresh
        dictionaries = _case_dictionaries(Module(text))
    cases = {key: _tables(case, module.arrays) for key, case in (dictionaries | returned).items()}
    if not cases and "bus" in module.variables:
        names = (*VERSION_1_OUTPUTS, "version", *LOOSE_FIELDS)
        loose = {key: module.variables.get(key) for key in names}
        cases[name] = _tables(loose, module.arrays)
    chosen = _chosen(cases, name, warn)
    module.tally.report(warn)
    is_function = isinstance(module.variables.get(chosen), Function)
    return network_from_dictionary(cases[chosen], chosen if is_function else name, warn)


def _case_dictionaries(module: Module) -> dict[str, Case]:
    variables = module.variables.items()
    return {key: value for key, value in variables if isinstance(value, dict) and "bus" in value}


def _function_results(module: Module, name: str) -> dict[str, Case]:
    """The result of the function of that name, or else of each function that gives a case."""
    functions = {
        key: value
        for key, value in module.variables.items()
        if isinstance(value, Function) and _returns(value)
    }
    if name in functions:
        return {name: module.result_of(functions[name])}
    results = {
        key: module.result_of(function)
        for key, function in functions.items()
        if not (function.was_called or function.needs_arguments)
    }
    # A function that the file itself calls only makes a part or a draft of the case.
    return {
        key: case
        for key, case in results.items()
        if _is_case(case) and not functions[key].was_called
    }


def _chosen(cases: dict[str, Case], name: str, warn: Warn) -> str:
    """The name of the case to read: the file's, or else that of its only case."""
    if not cases:
        raise InputError(
            "this Python file holds no case: neither a function that returns one, "
            "nor a dictionary with baseMVA, bus, gen and branch"
        )
    chosen = name if name in cases else list(cases)[-1]
    if not all(_same(case, cases[chosen]) for key, case in cases.items() if key != chosen):
        several = f"the file holds several cases ({', '.join(cases)[:200]})"
        if chosen != name:
            raise InputError(f"{several}; name the file after one, or keep only one")
        warn(f"{several}; {name} is the one read")
    return chosen


def _returns(function: Function) -> bool:
    return any(isinstance(node, ast.Return) and node.value for node in ast.walk(function.node))


def _is_case(value: Any) -> bool:
    if isinstance(value, dict):
        return "bus" in value or "baseMVA" in value
    return isinstance(value, tuple) and len(value) >= 4


def _same(one: Case, other: Case) -> bool:
    """Whether two cases have the same tables, as they do after `ppc = case9()`."""
    return all(np.array_equal(one.get(key, ()), other.get(key, ())) for key in TABLES)


def _tables(case: Any, arrays: Arrays) -> Case:
    """The fields of a dictionary or of a tuple of version 1, with each table as an array."""
    if isinstance(case, tuple) and len(case) in (4, 6):
        case = dict(zip(VERSION_1_OUTPUTS, case, strict=False), version="1")
    if not isinstance(case, dict):
        raise InputError(
            "a case function returns one dictionary, or the first four or all of "
            f"({', '.join(VERSION_1_OUTPUTS)})"
        )
    if not isinstance(case.get("version"), str | int | float | None):
        raise InputError("the version must be '1' or '2'")
    tables = {key: value for key, value in case.items() if key != "mpc" and value is not None}
    for key in TABLES:
        if key in tables:
            with located(key):
                tables[key] = arrays.array(tables[key])
                arrays.reserve(tables[key].size)
    return tables
