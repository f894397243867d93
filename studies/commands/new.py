"""`new`: a commented study file for the user's own network."""

import json
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...data import caps
from ...data.derived.omissions import Task, in_words, study_line, unaccepted
from ...data.derived.roles import dispatched
from ...data.derived.splits import Splits
from ...data.disk.folders import write_new
from ...data.files.bundled import bundled_cases, locate
from ...data.formats.reader import read_case
from ...data.formats.text_records import printable
from ...data.network import Network
from ..loading.grid.fixed_dispatch import without_mw_limits
from ..loading.grid.leaving_out import keys_in
from ..loading.sizing import suited_ratings
from .new_profile import case_in, profile_hint, profile_text

_TEMPLATE = """\
## {buses} buses, {generators} generators and {branches} branches.
## Remove the single # from the lines that you want. Powers are MW and Mvar, voltages p.u.
## A key after ## is an alternative, or needs something of yours first.
title = {title}
case = {case}
{leave_out}\
# load_scale = 1.1
## The units' cost curves, from a PSS/E OPF data file.
## costs = "case.rop"
{dispatch}{commitment}
## Weights of the terms to minimise: fuel_cost, loss, voltage_deviation, emission, l_index.
[objective]
{objective}
## MW not served with nothing lost, at your value of lost load. Without it, all must be served.
## unserved = 10_000
{outage_terms}\
## The devices' capital cost, in $/h. It frees their sizes, and needs their prices below.
## investment = 1
## The factor by which every load can grow. It is maximised, usually alone.
## loadability = 1

## Limits in place of the case's.
# [limits]
# load_voltage = [0.95, 1.05]
# generator_voltage = [0.95, 1.1]
## A line's rating as a current: its MVA times the voltage at each end. A RAW case says which it is.
## line_ratings = "current"
{taps}{capacitors}
## A cost that a case file cannot state. There are also fuels, prohibited_mw, wind and solar.
# [[generators]]
# bus = {generator}{unit}
# cost = {{ a = 0, b = 20, c = 0.01 }}
{valve}
## Devices to place. Repeat the table for another kind. The ratings suit this network's size.
## `at` lists the candidates, by bus, by "from-to" or by branch row; or it is "weak". Without it,
## every site is a candidate.
# [[devices]]
# kind = "cupfc"
# count = 1
# series_voltage = {rated.series_voltage:g}
# reactance = {rated.reactance:g}
{at}## Placeholders: replace both with your own prices, in $. There are no default prices.
# cost = {{ fixed = 0, per_mva = 0 }}
## One that keeps its setting after an outage, as a mechanical one does.
## responds = false
## The other kinds, each with the ratings that go in place of those above:
##   kind = "upfc"      the same two
##   kind = "svc"       mvar = [-{rated.mvar:g}, {rated.mvar:g}]    (at a bus)
##   kind = "statcom"   mvar = [-{rated.mvar:g}, {rated.mvar:g}]    (at a bus)
##   kind = "tcsc"      compensation = [-0.2, 0.7]
##   kind = "tcps"      degrees = [-{rated.degrees:g}, {rated.degrees:g}]
##   kind = "sssc"      series_voltage = {rated.series_voltage:g}
## And their rivals. `factsopf appraise` ranks each [[devices]] table as one option.
##   kind = "uprate"    factor = 1.5
##   kind = "circuit"   with only a `fixed` cost
##   kind = "battery"   mw and mwh, at `per_mw` and `per_mwh`    (at a bus, with a profile)

## The discount rate and the life, which turn a device's cost into $/h.
# [economics]
# rate = 0.08
# years = 20
## The hours of a year that the study stands for.
# hours_a_year = 8760

## Periods that share the devices, weighted by their hours. Each may also have `branches_out`, and
## [[scenarios.generators]] with a unit's `bus` and `mw`.
# [[scenarios]]
# name = "light"
# hours = 5760
# load_scale = 0.7

# [[scenarios]]
# name = "peak"
# hours = 3000
# load_scale = 1.0

{profile}\
{security}
## A larger budget of solves covers more of a large network.
# [search]
# seed = 0
# budget = 200
"""
_LEAVE_OUT = """\
## This data of the case changes the answer, and cannot be modelled:
{kinds}\
## The study is refused until you accept an answer without it, by the next line.
# {line}
"""
_WITH_COSTS = "fuel_cost = 1\n# loss = 20"
_WITHOUT_COSTS = "## The case has no costs.\nloss = 1"
_FREE = """\
## For reactive dispatch, this holds every unit but the slack at the case's MW.
## dispatch = "fixed"
"""
_FIXED = """\
## The case lacks real MW limits, so every unit but the slack is held at the case's MW.
## To free a unit, give it `mw` under [[generators]].
dispatch = "fixed"
"""
_COMMITMENT = """\
## Lets units with Pmin > 0 switch off: "whole", or its quicker relaxation "shares".
{mark}commitment = "shares"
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
_SWITCHED_SHUNTS = """\
## Or the case's own switched shunts, within their blocks, with no mvar and no step.
## buses = "case"
"""
_OUTAGE_TERMS = """\
## MW shed, summed over the outages under [security]. Without a weight, no load may be shed.
{mark} shedding = 100
## MVA beyond the emergency ratings, and p.u. outside the emergency voltages, summed likewise.
## Without its weight, each is a hard limit.
## overload = 100
## voltage_excess = 100_000
"""
_SECURITY = """
## Outages to withstand, one at a time, and the limits after them. Branches and generators are
## "all", "none" or a list. {remark}
{mark} [security]
{mark} branches = {branches}
{mark} generators = "none"
{mark} rating = "rate_c"
{mark} voltage = [0.9, 1.1]
{mark} redispatch = 0.1
{mark} corrective = ["voltages"]
## Named outages, from a PSS/E .con file or a MATPOWER change table.
## file = "outages.con"
## Branches, or names of outages, to set aside.
## except = [{first_branch}]
## Units make up a loss by their Pmax. Or by the factors of a PSS/E .inl file, or within an area.
## pickup = "case.inl"
## pickup_within = "area"
## The papers' rule: the slack alone picks up, voltages are rigid, and splits are left out.
## response = "textbook"
"""


def new(
    case: str | Path,
    path: str | Path | None = None,
    *,
    leave_out: str | Sequence[str] = (),
    tables: str | Path | None = None,
) -> Path:
    """Writes a study file, by default here and named after the case. It never replaces one.

    `leave_out` names the kinds of data in the case that the study is to do without.
    `tables` is a folder of them, or one, to write the `[profile]` for. A folder that holds both
    them and a case file may be given as the `case`.
    """
    source = locate(case, bundled_cases())
    if source.is_dir() and (inside := case_in(source)):
        tables = tables or source
        source = inside
    network = read_case(source, keys_in(leave_out))
    target = Path(path or ".")
    if target.suffix.lower() != ".toml":
        target /= f"{source.stem}.toml"
    profile = None
    if tables is not None:
        profile = profile_text(
            network, source, Path(tables), lambda file: _quoted(_reference(file, target.parent))
        )
    write_new(target, _text(network, source.stem, _reference(source, target.parent), profile))
    return target


def _reference(case: Path, folder: Path) -> str:
    """How a study file in that folder names the case, or a table."""
    if case in bundled_cases().values():
        return case.stem
    try:  # `resolve` would raise on a loop of links, before the write can name the cause
        return Path(os.path.relpath(case.resolve(), os.path.realpath(folder))).as_posix()
    except ValueError:  # on another drive
        return case.resolve().as_posix()


def _text(network: Network, title: str, case: str, profile: str | None) -> str:
    buses = network.buses
    units = network.generators
    on = network.branch_on
    transformers = on & (network.branches.ratio != 0)
    lines = on & (network.branches.ratio == 0)
    loads = np.flatnonzero(network.is_load_bus)
    most_reactive = loads[np.argsort(-buses.qd[loads], kind="stable")[:3]]
    first = int(network.unit_on.argmax())
    has_mw_range = np.isfinite(units.pmax[first] - units.pmin[first])
    unit = network.unit_number(first)
    load = buses.number[np.where(network.bus_on, buses.pd, -np.inf).argmax()]
    commitment = _COMMITMENT.format(mark="" if profile else "## ")
    return _TEMPLATE.format(
        **_security(network),
        dispatch=_FIXED if _lacks_mw_limits(network) else _FREE,
        leave_out=_leave_out(network),
        rated=suited_ratings(network),
        profile=profile or profile_hint(load, units.bus[first]),
        commitment=commitment if _may_commit(network) else "",
        buses=len(buses),
        generators=network.unit_count,
        branches=len(on),
        title=_quoted(title),
        case=_quoted(case),
        objective=_WITH_COSTS if network.p_costs else _WITHOUT_COSTS,
        taps=_TAPS.format(count=transformers.sum()) if transformers.any() else "",
        capacitors=_capacitors(network, sorted(buses.number[most_reactive].tolist())),
        generator=units.bus[first],
        unit=f"\n# unit = {unit}" if unit > 1 else "",
        valve="# valve_point = { d = 18, e = 0.037 }\n" if has_mw_range else "",
        at=f"# at = {(np.flatnonzero(lines)[:3] + 1).tolist()}\n" if lines.any() else "",
    )


def _leave_out(network: Network) -> str:
    """The `leave_out` line: the user's keys, or a comment with those that the case needs."""
    needed = unaccepted(network, Task.OPTIMUM)
    if _lacks_mw_limits(network):  # the units are then held, so what follows their MW stays
        needed = [item for item in needed if item.unit is None]
    if not (missing := in_words(needed)):
        return f"{study_line(network.leave_out)}\n" if network.leave_out else ""
    line = study_line([*network.leave_out, *missing])
    kinds = "".join(f"##   {printable(words)}\n" for words in missing.values())
    return _LEAVE_OUT.format(kinds=kinds, line=line)


def _capacitors(network: Network, buses: list[int]) -> str:
    if not buses:
        return ""
    text = _CAPACITORS.format(buses=buses)
    if any(shunt.on for shunt in network.switched_shunts):
        text += _SWITCHED_SHUNTS
    return text


def _lacks_mw_limits(network: Network) -> bool:
    """Whether the units' MW limits are too unreal for a free dispatch."""
    free = dispatched(network) & network.unit_on
    units = network.generators
    lacking = without_mw_limits(network)[free]
    held = (units.pmin == units.pmax)[free]
    # With no cost to hold it back, even one unit without limits would supply all its neighbours.
    would_run_away = lacking.any() and not network.p_costs
    return bool(free.any() and ((lacking | held).all() or would_run_away))


def _may_commit(network: Network) -> bool:
    """Whether some units have a least output, and every one of those has real limits."""
    units = network.generators
    limits = np.array([units.pmax, units.qmin, units.qmax])[:, network.unit_on & (units.pmin > 0)]
    return bool(limits.size and np.isfinite(limits).all()) and not _lacks_mw_limits(network)


def _security(network: Network) -> dict[str, str]:
    """The template's two fields on outages."""
    splits = Splits(network)
    live = np.flatnonzero(network.branch_on).tolist()
    rows = [index + 1 for index in live]
    cutting = sum(splits.by([index]) for index in live)
    mark = "#" if rows else "##"  # a single bus has no branch to lose
    security = _SECURITY.format(
        mark=mark,
        remark=f"The loss of {cutting:,} of the {len(live):,} branches cuts buses off.",
        branches='"all"' if len(rows) <= caps.MAX_OUTAGES else rows[:3],
        first_branch=rows[0] if rows else 1,
    )
    return {"outage_terms": _OUTAGE_TERMS.format(mark=mark), "security": security}


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
