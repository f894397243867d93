"""Reads the text of a MATPOWER case file, of version 1 or 2."""

from ...errors import InputError, Warn, warn_input
from ...network import Network
from ..extensions import LOOSE_FIELDS
from ..matlab.statements import Script, read_script
from ..matlab.values import Value
from ..tables import network_from_tables

VERSION_1_OUTPUTS = ("baseMVA", "bus", "gen", "branch", "areas", "gencost")


def parse_case(text: str, name: str, warn: Warn = warn_input) -> Network:
    """An unchecked network, named after the file's function, or `name` where it has none."""
    return network_from_script(read_script(text), name, warn)


def network_from_script(script: Script, name: str, warn: Warn) -> Network:
    """The unchecked network that the variables of a MATLAB file describe."""
    return network_from_tables(_case_fields(script), script.function or name, warn)


def _case_fields(script: Script) -> dict[str, Value]:
    """The case's fields: loose variables, those of one struct, or a function's several results."""
    variables = script.variables
    outputs = script.outputs
    if not outputs and "bus" in variables and "mpc.bus" not in variables:
        read = (*VERSION_1_OUTPUTS, *LOOSE_FIELDS)
        loose = {name: value for name, value in variables.items() if name.split(".")[0] in read}
        return {"version": "1"} | loose
    if len(outputs) <= 1:
        prefix = f"{outputs[0]}." if outputs else "mpc."
        return {
            name.removeprefix(prefix): value
            for name, value in variables.items()
            if name.startswith(prefix)
        }
    if len(outputs) not in (4, 6):
        raise InputError(
            f"the function returns {len(outputs)} values, but a case returns one struct, "
            f"or the first four or all of [{', '.join(VERSION_1_OUTPUTS)}]"
        )
    pairs = zip(VERSION_1_OUTPUTS, outputs, strict=False)
    return {"version": "1"} | {field: variables[name] for field, name in pairs if name in variables}
