"""`new`: a commented study file for the user's own network."""

import json
import os
from pathlib import Path

import numpy as np

from ...data.errors import InputError
from ...data.files.bundled import bundled_cases, locate
from ...data.formats.reader import read_case
from ...data.network import Network

_TEMPLATE = """\
## {buses} buses, {generators} generators and {branches} branches.
## Remove the single # from the lines that you want. Powers are MW and Mvar, voltages p.u.
title = {title}
case = {case}
# load_scale = 1.1

## Weights of the terms to minimise: fuel_cost, loss, voltage_deviation, emission, l_index.
[objective]
{objective}

## Limits in place of the case's.
# [limits]
# load_voltage = [0.95, 1.05]
# generator_voltage = [0.95, 1.1]
{taps}{capacitors}
## A cost that a case file cannot state. There are also fuels, prohibited_mw, wind and solar.
# [[generators]]
# bus = {generator}{unit}
# cost = {{ a = 0, b = 20, c = 0.01 }}
{valve}
## Devices to place: cupfc, upfc, svc, tcsc or tcps. Repeat the table for another kind.
## `at` lists the candidates, by bus, by "from-to" or by branch row; or it is "weak". Without it,
## every site is a candidate.
# [[devices]]
# kind = "cupfc"
# count = 1
{at}
## A larger budget of inner solves covers more of a large network.
# [search]
# seed = 0
# budget = 200
"""
_TAPS = """
## Transformer ratios as controls: "all" {count}, or a list. Without a step they are continuous.
# [taps]
# branches = "all"
# range = [0.9, 1.1]
# step = 0.0125
"""
_CAPACITORS = """
## Switched capacitors, here at the load buses that draw the most Mvar.
# [capacitors]
# buses = {buses}
# mvar = [0, 5]
# step = 1
"""


def new(case: str | Path, path: str | Path | None = None) -> Path:
    """Writes the file, by default here and named after the case. It never replaces one."""
    source = locate(case, bundled_cases())
    network, target = read_case(source), Path(path or ".")
    if target.suffix.lower() != ".toml":
        target /= f"{source.stem}.toml"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        text = _text(network, source.stem, _reference(source, target.parent))
        with target.open("x", encoding="utf-8", errors="replace") as file:
            file.write(text)
    except OSError as error:
        cause = "it exists, and is left as it is" if target.exists() else error.strerror
        raise InputError(f"{target}: cannot be written: {cause}") from None
    return target


def _reference(case: Path, folder: Path) -> str:
    if case in bundled_cases().values():
        return case.stem
    try:
        return Path(os.path.relpath(case.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return case.resolve().as_posix()


def _text(network: Network, title: str, case: str) -> str:
    buses, units, on = network.buses, network.generators, network.branch_on
    transformers, lines = on & (network.branches.ratio != 0), on & (network.branches.ratio == 0)
    loads = np.flatnonzero(network.is_load_bus)
    hungry = sorted(buses.number[loads[np.argsort(-buses.qd[loads], kind="stable")[:3]]].tolist())
    first = int(network.generator_on.argmax())
    finite, unit = np.isfinite(units.pmax[first] - units.pmin[first]), network.unit_number(first)
    return _TEMPLATE.format(
        buses=len(buses),
        generators=len(units),
        branches=len(on),
        title=_quoted(title),
        case=_quoted(case),
        objective="fuel_cost = 1\n# loss = 20"
        if network.p_costs
        else "## The case has no costs.\nloss = 1",
        taps=_TAPS.format(count=transformers.sum()) if transformers.any() else "",
        capacitors=_CAPACITORS.format(buses=hungry) if hungry else "",
        generator=units.bus[first],
        unit=f"\n# unit = {unit}" * (unit > 1),
        valve="# valve_point = { d = 18, e = 0.037 }\n" if finite else "",
        at=f"# at = {(np.flatnonzero(lines)[:3] + 1).tolist()}\n" if lines.any() else "",
    )


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
