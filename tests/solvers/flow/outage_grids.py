"""Seeded grids with every awkward kind of equipment, and the outage engine on them."""

import warnings
from dataclasses import replace

import numpy as np
from pypower.idx_brch import BR_STATUS, SHIFT, TAP
from pypower.idx_bus import BUS_AREA, BUS_TYPE, NONE, PV, REF
from pypower.idx_gen import GEN_STATUS, PC1, PG, PMAX, PMIN, QC2MAX, QG, QMAX, QMIN, VG

from factsopf.data.formats.reader import read_case
from factsopf.data.network import BranchShunt
from factsopf.data.planning import Outage, Security
from factsopf.data.settings import Placed
from factsopf.data.study import Study
from factsopf.solvers.flow.controls.mvar_limits import run_flow_within_mvar_limits
from factsopf.solvers.flow.folded import folded_case
from factsopf.solvers.flow.response.engine import OutageEngine
from factsopf.solvers.flow.single import case_settings, run_flow
from factsopf.studies import load_study


def bus_row(number, kind=1, mw=0.0, mvar=0.0):
    return [number, kind, mw, mvar, 0, 0, 1, 1, 0, 110, 1, 1.1, 0.9]


def unit_row(bus, mw, pmax, mvar=100.0, pmin=0.0):
    return [bus, mw, 0, mvar, -mvar, 1.02, 100, 1, pmax, pmin] + [0] * 11


def line_row(start, end, x=0.1, r=0.0, b=0.0):
    return [start, end, r, x, b, 0, 0, 0, 0, 0, 1, -360, 360]


def case_of(bus, gen, branch, base=100.0):
    tables = {"bus": bus, "gen": gen, "branch": branch}
    return {"version": "2", "baseMVA": base} | {k: np.array(v, float) for k, v in tables.items()}


def awkward_case(seed, stress=1.0):
    """One island or two, and an isolated bus with a load, a unit and a line."""
    rng, bus, gen, branch = np.random.default_rng(seed), [], [], []
    for _ in range(1 + seed % 2):
        _add_island(rng, stress, bus, gen, branch)
    bus.append(bus_row(len(bus) + 1, NONE, 10, 3))
    gen.append(unit_row(len(bus), 10, 30))
    branch.append(line_row(1, len(bus)))
    return case_of(bus, gen, branch)


def _add_island(rng, stress, bus, gen, branch):
    """A ring with chords, from which a chain of three buses hangs. Any of them may be the slack."""
    first, ring = len(bus) + 1, int(rng.integers(5, 8))
    numbers = list(range(first, first + ring + 3))
    loads = stress * rng.uniform([5, -2], [30, 12], (len(numbers), 2))
    for number, load in zip(numbers, loads, strict=True):
        bus.append(bus_row(number, 1, *load))
        bus[-1][BUS_AREA] = 1 + number % 2
    ends = [(first + k, first + (k + 1) % ring) for k in range(ring)]
    ends += [rng.choice(numbers[:ring], 2, replace=False) for _ in range(3)]
    ends += [(number - 1, number) for number in numbers[ring:]]
    lines = [line_row(*pair, *rng.uniform([0.04, 0.005, 0], [0.16, 0.03, 0.05])) for pair in ends]
    lines[0][TAP], lines[1][SHIFT], lines[ring][BR_STATUS] = 0.98, rng.uniform(-5, 5), 0
    branch += lines

    slack, shared, curved, endless, solar, plain = rng.permutation(numbers)[:6]
    mw = loads[:, 0].sum() / 6.5
    places = [slack, shared, shared, curved, endless, solar, plain, plain, shared]
    sizes = rng.uniform([1.05, 0.2, 0], [1.9, 0.8, 0.9], (len(places), 3)) * mw
    units = [unit_row(at, mw, *size) for at, size in zip(places, sizes, strict=True)]
    units[0][PMAX], units[0][QMAX] = 2.5 * mw, 1.5 * mw
    units[3][PC1 : QC2MAX + 1] = np.array([0, 2, -0.6, 0.6, -0.05, 0.05]) * mw
    units[4][QMIN], units[4][QMAX] = rng.choice([(-np.inf, np.inf), (-np.inf, mw / 2)])
    units[5][QMIN] = units[5][QMAX] = units[5][QG] = rng.choice([0, 2])
    units[6][QG] = 0.1 * mw  # at a load bus
    units[7][PG : QMIN + 1], units[7][PMAX : PMIN + 1] = [-6, -2, 0, -4], [0, -12]  # a load
    units[8][GEN_STATUS] = 0
    for at in (slack, shared, curved, endless, solar):
        bus[at - 1][BUS_TYPE], set_point = REF if at == slack else PV, rng.uniform(1.0, 1.04)
        for unit in units:
            if unit[0] == at:
                unit[VG] = set_point
    gen += units


def study_of(case):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of the awkward equipment
        return Study("", "", read_case(case), {})


def awkward_study(seed, stress=1.0):
    """Its first three branches have shunts of their own."""
    study = study_of(awkward_case(seed, stress))
    network = study.network
    ends = network.from_index[0], network.to_index[1], network.to_index[2]
    shunts = tuple(BranchShunt(k, int(bus), 0.5, -6.0) for k, bus in enumerate(ends))
    gs, bs = (np.bincount(ends, minlength=len(network.buses)) * size for size in (0.5, -6.0))
    buses = replace(network.buses, gs=gs, bs=bs)
    return replace(study, network=replace(network, buses=buses, branch_shunts=shunts))


def with_devices(case, sites, kinds=(), **changes):
    """A study, and its case's settings with a device of each kind at its index, a little on."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        wanted = [{"kind": kind} for kind in sites]
        study = load_study(case, devices=wanted, kinds=kinds, changes=changes)
    placed = []
    for group, index in zip(study.devices, sites.values(), strict=True):
        ranges = group.device.settings(study.network.base_mva)
        values = {name: 0.46 * low + 0.54 * high for name, (low, high) in ranges.items()}
        placed.append(Placed(group.device, index, values))
    return study, replace(case_settings(study), devices=tuple(placed))


def single_outages(network):
    branches, units = (
        np.flatnonzero(on).tolist() for on in (network.branch_on, network.generator_on)
    )
    return (
        *(Outage(f"branch {k + 1}", branches=(k,)) for k in branches),
        *(Outage(f"generator {k + 1}", generators=(k,)) for k in units),
    )


def bus_outage(network, bus):
    at_bus = (network.from_index == bus) | (network.to_index == bus)
    return Outage(f"bus {bus}", tuple(np.flatnonzero(at_bus).tolist()), buses=(bus,))


def engine_of(study, outages=None, settings=None, **rules):
    """From the flow of those settings, or of the case's, within the units' Mvar limits."""
    settings = settings or case_settings(study)
    security = Security(tuple(outages or single_outages(study.network)), **rules)
    if security.is_textbook:
        return OutageEngine(study, security, run_flow(study, settings))
    before = run_flow_within_mvar_limits(study, settings, slack_too=True)
    return OutageEngine(study, security, before, settings.generator_voltage)


def tables_of_network(network):
    tables = {"bus": network.buses, "gen": network.generators, "branch": network.branches}
    columns = {name: np.column_stack([*table.columns().values()]) for name, table in tables.items()}
    return case_of(**columns, base=network.base_mva)


def solved_case(engine, set_points=None):
    """The engine's state with nothing lost, as PYPOWER takes it."""
    case = tables_of_network(folded_case(engine.study, engine.before))
    if set_points is not None:
        case["gen"][:, VG] = set_points
    return case
