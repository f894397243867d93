"""Turns a study file into a `Study`, and refuses what no solve could make sense of."""

import math
import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from . import caps
from .bundled import bundled_cases, bundled_studies, locate
from .case_files import read_case
from .checks import check_limits, warn_input
from .curves import span
from .errors import InputError, located
from .network import PQ, PV, Cost, Network, Polynomial
from .pieces import allowed_ranges
from .schema import validated
from .sites import find_branch, find_bus, find_generator
from .study import Control, Study, Unit
from .study_file import Capacitors, Generator, Limits, Search, StudyFile, Taps
from .text import decode, read_bytes, read_text

Source = str | Path | Mapping[str, Any]  # the last is a PYPOWER-style case

_CASE_KEY = re.compile(r"""^\s*case\s*=\s*["']""", re.MULTILINE | re.IGNORECASE)


def read_study_file(source: Source) -> tuple[StudyFile, Network, Path]:
    """A study file and its case. A bare case stands for the plain cost OPF on it."""
    if isinstance(source, Mapping):
        return StudyFile(case="case"), read_case(source), Path("case")
    path = locate(source, bundled_cases() | bundled_studies())
    if not _is_study_file(path):
        return StudyFile(case=path.name), read_case(path), path
    raw = read_bytes(path)
    text = decode(raw).replace("\N{NO-BREAK SPACE}", " ")  # as pasted from a web page
    if b"\0" not in raw and raw.decode(errors="ignore").encode() != raw:
        warn_input(
            f"{path}: not UTF-8, so read as Windows-1252; save it as UTF-8 if text looks wrong"
        )
    with located(str(path)):
        file = validated(StudyFile, _parse(text))
        with located("case"):
            case = locate(file.case, bundled_cases(), path.parent)
    return file, read_case(case), path


def _is_study_file(path: Path) -> bool:
    if path.suffix.lower() in (".m", ".mat", ".raw"):
        return False
    return path.suffix.lower() == ".toml" or bool(_CASE_KEY.search(read_text(path)))


def _parse(text: str) -> dict[str, Any]:
    try:
        return _tidied(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"\(at line (\d+), column \d+\)", str(error))
        if place is None:
            raise InputError(f"not valid TOML: {error}") from None
        line = text.split("\n")[int(place[1]) - 1].strip()
        cause = str(error)[: place.start()].strip().lower()
        raise InputError(f"line {place[1]}: {cause} in `{line[:60]}`{_hint(line)}") from None
    except RecursionError:
        raise InputError("not valid TOML: nested too deeply") from None


def _hint(line: str) -> str:
    if "\\" in line:
        return "; write paths with / or in 'single quotes'"
    if re.search(r"[“”‘’]", line):
        return '; use straight quotes (")'
    if re.search(r"=\s*-?\d+,\d+\s*$", line):
        return "; write numbers with a decimal point"
    return ""


def _tidied(content: Any) -> Any:
    """Keys count whatever their letter case."""
    if isinstance(content, list):
        return [_tidied(item) for item in content]
    if not isinstance(content, dict):
        return content
    tidy = {}
    for key, value in content.items():
        if key.strip().lower() in tidy:
            raise InputError(f"the key {key!r} is given twice")
        tidy[key.strip().lower()] = _tidied(value)
    return tidy


def build_study(file: StudyFile, case: Network, name: str, source: str) -> Study:
    """Everything but the devices, whose kinds this layer does not know."""
    limits = file.limits or Limits()
    network, units = _with_generators(_with_loads_scaled(case, file.load_scale), file.generators)
    network = _with_voltage_limits(network, limits)
    check_limits(network)
    weights = file.objective.model_dump() if file.objective else {}
    study = Study(
        name=name,
        title=file.title or name,
        network=network,
        weights={term: weight for term, weight in weights.items() if weight} or {"fuel_cost": 1.0},
        l_index_limit=limits.l_index,
        taps=_taps(network, file.taps) if file.taps else (),
        capacitors=_capacitors(network, file.capacitors) if file.capacitors else (),
        units=units,
        search=file.search or Search(),
        source=source,
    )
    check_terms(study)
    return study


def check_terms(study: Study) -> None:
    """Refuses an objective that the data cannot give."""
    if "fuel_cost" in study.weights and not study.has_costs:
        raise InputError(
            "fuel_cost needs a cost for every generator, and the case has none: give each a "
            "`cost` under [[generators]] in a study file, or minimise `loss` under [objective]"
        )
    if "emission" in study.weights and not study.has_emission:
        missing = [study.network.describe_generator(k) for k in study.without_emission()]
        cause = f"the {missing[0]} has" if missing else "the generators have"
        raise InputError(f"objective.emission: {cause} no emission coefficients")
    if not study.network.is_load_bus.any():
        for term in sorted({"voltage_deviation", "l_index"} & set(study.weights)):
            raise InputError(f"objective.{term}: the network has no load bus")


def _with_loads_scaled(network: Network, scale: float) -> Network:
    buses = network.buses
    return replace(network, buses=replace(buses, pd=buses.pd * scale, qd=buses.qd * scale))


def _with_voltage_limits(network: Network, limits: Limits) -> Network:
    buses = network.buses
    for chosen, pair in (
        (network.is_load_bus, limits.load_voltage),
        (network.units_at > 0, limits.generator_voltage),
    ):
        if pair:
            buses = buses.changed(chosen, vmin=pair[0], vmax=pair[1])
    return replace(network, buses=buses)


def _with_generators(case: Network, entries: list[Generator]) -> tuple[Network, dict[int, Unit]]:
    network = case
    units: dict[int, Unit] = {}
    costs: dict[int, Cost] = dict(enumerate(case.p_costs))
    for number, entry in enumerate(entries, 1):
        with located(f"generators[{number}]"):
            if entry.new:
                network = _with_new_generator(network, entry)
                index = len(network.generators) - 1
            else:
                index = find_generator(case, entry.bus, entry.unit)
            if index in units:
                raise InputError(f"the {case.describe_generator(index)} is changed twice")
            network = _with_unit_limits(network, index, entry)
            units[index] = _unit(network, index, entry)
            if cost := _table_cost(entry):
                costs[index] = cost
            elif entry.new and case.p_costs:
                raise InputError("a new generator needs cost, fuels, wind or solar")
    every = range(len(network.generators))
    priced = all(index in costs for index in np.flatnonzero(network.generator_on))
    free = Polynomial((0.0,))
    p_costs = tuple(costs.get(index, free) for index in every) if priced else ()
    q_costs = case.q_costs + (free,) * (len(every) - len(case.q_costs)) if case.q_costs else ()
    return replace(network, p_costs=p_costs, q_costs=q_costs), units


def _with_new_generator(network: Network, entry: Generator) -> Network:
    bus = find_bus(network, entry.bus)
    if entry.mvar is None:
        raise InputError("a new generator needs its mvar limits")
    if not (entry.mw or entry.wind or entry.solar or entry.fuels):
        raise InputError("a new generator needs its mw limits")
    neighbours = network.generators.vg[network.generator_on & (network.generator_index == bus)]
    row = {"bus": entry.bus, "vg": [*neighbours, 1.0][0], "mbase": network.base_mva, "status": 1}
    if entry.fuels:
        row |= {"pmin": entry.fuels[0].mw[0], "pmax": entry.fuels[-1].mw[1]}
    buses = network.buses.changed(bus, type=PV) if network.buses.type[bus] == PQ else network.buses
    return replace(network, buses=buses, generators=network.generators.extended(row))


def _with_unit_limits(network: Network, index: int, entry: Generator) -> Network:
    generators, mw = network.generators, entry.mw
    if source := entry.wind or entry.solar:
        mw = mw or (0.0, source.rated_mw)
        if mw[0] < 0 or mw[1] > source.rated_mw:
            raise InputError(f"mw is {span(mw)}, outside 0..{source.rated_mw:g} (rated_mw)")
    if mw:
        pg = np.clip(generators.pg[index], *mw)
        generators = generators.changed(index, pmin=mw[0], pmax=mw[1], pg=pg)
    if entry.mvar:
        generators = generators.changed(index, qmin=entry.mvar[0], qmax=entry.mvar[1])
    return replace(network, generators=generators)


def _unit(network: Network, index: int, entry: Generator) -> Unit:
    zones, renewable = tuple(entry.prohibited_mw), entry.wind or entry.solar
    unit = Unit(entry.valve_point, tuple(entry.fuels), zones, entry.emission, renewable)
    low, high = limits = network.generators.pmin[index], network.generators.pmax[index]
    if low > high:
        return unit  # check_limits names this one
    if (entry.valve_point or zones) and not math.isfinite(high - low):
        raise InputError("valve points and prohibited zones need finite mw limits")
    cusps = (high - low) * entry.valve_point.e / math.pi if entry.valve_point else 0
    if cusps + len(zones) + len(entry.fuels) > caps.MAX_PIECES:
        raise InputError(f"the cost has more than {caps.MAX_PIECES:,} pieces, the limit")
    if not allowed_ranges(replace(unit, prohibited=()), low, high):
        raise InputError(f"no fuel's range lies within the unit's {span(limits)} MW")
    if not allowed_ranges(unit, low, high) or any(a <= low < high <= b for a, b in zones):
        raise InputError(f"prohibited_mw covers the unit's whole range, {span(limits)} MW")
    return unit


def _table_cost(entry: Generator) -> Polynomial | None:
    """The cost row that stands for the unit in a case file, which holds only one smooth curve."""
    if source := entry.wind or entry.solar:
        return Polynomial((source.direct, 0.0))
    curve = entry.fuels[0] if entry.fuels else entry.cost
    return Polynomial((curve.c, curve.b, curve.a)) if curve else None


def _taps(network: Network, taps: Taps) -> tuple[Control, ...]:
    with located("taps.branches"):
        if taps.branches == "all":
            indices = np.flatnonzero(network.branch_on & (network.branches.ratio != 0)).tolist()
        else:
            indices = [find_branch(network, place) for place in taps.branches]
    with located("taps"):
        return _controls(indices, taps.range, taps.step, network.describe_branch)


def _capacitors(network: Network, bank: Capacitors) -> tuple[Control, ...]:
    with located("capacitors.buses"):
        indices = [find_bus(network, bus) for bus in bank.buses]
    with located("capacitors"):
        return _controls(indices, bank.mvar, bank.step, lambda k: f"bus {network.buses.number[k]}")


def _controls(
    indices: list[int], limits: tuple[float, float], step: float | None, name: Callable[[int], str]
) -> tuple[Control, ...]:
    for index in indices:
        if indices.count(index) > 1:
            raise InputError(f"{name(index)} is listed twice")
    if step and (limits[1] - limits[0]) / step > caps.MAX_STEPS:
        raise InputError(f"step {step:g} makes more than {caps.MAX_STEPS:,} steps, the limit")
    if step and 0 < limits[1] - limits[0] < step * (1 - 1e-9):
        raise InputError(f"step {step:g} is larger than the range {span(limits)}")
    return tuple(Control(index, *limits, step) for index in indices)
