"""The last step of loading: lays a request over its network, and refuses what cannot be solved."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...data import caps
from ...data.curves import span
from ...data.derived.checks import check_limits
from ...data.derived.doubts import doubts
from ...data.derived.economics import has_prices
from ...data.derived.omissions import with_omissions
from ...data.derived.sites import find_branch, find_bus
from ...data.errors import InputError, located, warn_input
from ...data.files.bundled import bundled_cases, locate
from ...data.files.study_file import Capacitors, Limits, StudyFile, Taps
from ...data.formats.psse.side_files.costs import omitted_sections
from ...data.formats.reader import read_case
from ...data.network import Network
from ...data.study import Control, Search, Study
from .devices import device_groups, with_devices
from .grid.commitment import commitment_of
from .grid.costs import with_costs_from
from .grid.fixed_dispatch import with_fixed_dispatch
from .grid.generators import with_generators
from .grid.leaving_out import record_of
from .grid.switched_shunts import switched_shunts_as_controls
from .planning.profile_files import ProfileFile, read_profile_files
from .planning.profile_units import units_with_mw, with_units_in_service
from .planning.tables import with_planning
from .request import Request
from .source import Source, SourceContent
from .terms import check_room, check_terms


def build_study(source: SourceContent, request: Request) -> Study:
    """Reads the case, and applies the request to it: first the grid, then outages and devices."""
    case = read_case(_case_of(source, request.file), request.file.leave_out)
    with located(source.label):
        if request.file.costs:
            with located("costs"):
                path = request.path("costs", request.file.costs)
                case = with_costs_from(path, case, request.file.generators)
                case = with_omissions(case, omitted_sections(path))
        profile_files = read_profile_files(request)
        case = with_units_in_service(case, profile_files)
        study = _grid_study(request.file, case, source.path.stem, source.label, profile_files)
        for doubt in doubts(study.network):
            warn_input(f"{source.label}: {doubt}")
        given = {"changes": request.changes, "devices": request.added_devices}
        study = with_planning(study, request, profile_files)
        study = with_devices(study, device_groups(study, request.devices))
        study = replace(study, loaded_with=given | record_of(case, request.leave_out))
        if not has_prices(study):  # with prices, it may be an appraisal of rivals for one site
            check_room(study)
        # The default objective is checked by the commands that keep it.
        if (objective := request.file.objective) and objective.model_fields_set:
            check_terms(study)
    return study


def _case_of(source: SourceContent, file: StudyFile) -> Source:
    if source.bare_case is not None:
        return source.bare_case
    with located(f"{source.label}: case"):
        return locate(file.case, bundled_cases(), source.path.parent)


def _grid_study(
    file: StudyFile, case: Network, name: str, label: str, profile_files: Sequence[ProfileFile]
) -> Study:
    """The study with its network and controls, but no scenarios, outages or devices yet."""
    limits = file.limits or Limits()
    network, units = with_generators(_with_loads_scaled(case, file.load_scale), file.generators)
    by_tables = {index: series.holds for index, series in units_with_mw(network, profile_files)}
    if file.dispatch == "fixed":
        with located("dispatch"):
            network, units = with_fixed_dispatch(case, network, units, file.generators, by_tables)
    network = _with_voltage_limits(network, limits)
    network = _with_line_ratings(network, limits)
    check_limits(network)
    taps = _taps(network, file.taps) if file.taps else ()
    network, capacitors = _with_capacitors(network, file.capacitors)
    weights = file.objective.model_dump() if file.objective else {}
    study = Study(
        name=name,
        title=file.title or name,
        network=network,
        weights={term: weight for term, weight in weights.items() if weight} or {"fuel_cost": 1.0},
        l_index_limit=limits.l_index,
        taps=taps,
        capacitors=capacitors,
        units=units,
        search=file.search or Search(),
        source=label,
    )
    must_run = [index for index, holds in by_tables.items() if holds == "mw"]
    with located("commitment"):
        return replace(study, commitment=commitment_of(study, file.commitment, must_run))


def _with_loads_scaled(network: Network, scale: float) -> Network:
    buses = replace(network.buses, pd=network.buses.pd * scale, qd=network.buses.qd * scale)
    varying = tuple(
        load._replace(current=load.current * scale, admittance=load.admittance * scale)
        for load in network.varying_loads
    )
    return replace(network, buses=buses, varying_loads=varying)


def _with_line_ratings(network: Network, limits: Limits) -> Network:
    if limits.line_ratings is None:
        return network
    if limits.line_ratings == "current" and network.current_ratings_of != "lines":
        return replace(network, current_ratings_of="branches")  # the transformers' stay currents
    is_current = limits.line_ratings == "current"
    return replace(network, current_ratings=is_current, current_ratings_of="lines")


def _with_voltage_limits(network: Network, limits: Limits) -> Network:
    buses = network.buses
    for chosen, pair in (
        (network.is_load_bus, limits.load_voltage),
        (network.has_unit, limits.generator_voltage),
    ):
        if pair:
            buses = buses.changed(chosen, vmin=pair[0], vmax=pair[1])
    return replace(network, buses=buses)


def _taps(network: Network, taps: Taps) -> tuple[Control, ...]:
    with located("taps.branches"):
        if taps.branches == "all":
            indices = np.flatnonzero(network.branch_on & (network.branches.ratio != 0)).tolist()
        else:
            indices = [find_branch(network, place) for place in taps.branches]
    with located("taps"):
        return _controls(indices, taps.range, taps.step, network.describe_branch)


def _with_capacitors(
    network: Network, bank: Capacitors | None
) -> tuple[Network, tuple[Control, ...]]:
    if bank is None:
        return network, ()
    with located("capacitors.buses"):
        if bank.mvar is None:  # which only "case" allows
            return switched_shunts_as_controls(network)
        indices = [find_bus(network, bus) for bus in bank.buses]
    with located("capacitors"):
        numbers = network.buses.number
        return network, _controls(indices, bank.mvar, bank.step, lambda k: f"bus {numbers[k]}")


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
