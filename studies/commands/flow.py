"""`flow`: the power flow of a case as it stands."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...data.derived.omissions import Task, refuse_unaccepted
from ...data.derived.roles import roles_of
from ...data.errors import warn_input
from ...data.files.bundled import bundled_cases, locate
from ...data.formats.reader import read_case
from ...data.study import Study
from ...solvers.flow.controls.aims import with_unmet_aims
from ...solvers.flow.controls.mvar_limits import (
    run_flow_within_mvar_limits,
    run_flow_within_ratings,
)
from ...solvers.flow.controls.regulation import settled_flow
from ...solvers.flow.limits import Limits
from ...solvers.flow.single import NoFlow, case_settings
from ..loading.grid.leaving_out import keys_in, record_of
from ..loading.source import Source
from ..results.origin import origin_of
from ..results.records.flow import FlowOptions, FlowSummary
from ..results.result import Result
from ..results.tables import breach_record, flow_tables, terminal_records

_SAGGING = 0.7  # p.u.


def flow(case: Source, *, q_limits: bool = False, leave_out: str | Sequence[str] = ()) -> Result:
    """Runs the power flow of a case as it stands.

    With `q_limits`, a generator that reaches an Mvar limit stops holding its voltage.
    `leave_out` names the kinds of data in the case to do without.
    """
    path = None if isinstance(case, Mapping) else locate(case, bundled_cases())
    keys = keys_in(leave_out)
    name = path.stem if path else "case"
    source = str(path or name)
    network = read_case(path or case, keys)
    refuse_unaccepted(network, Task.FLOW, source)
    options = FlowOptions(q_limits=q_limits)
    study = Study(name, name, network, {}, loaded_with=record_of(network, keys))
    run = run_flow_within_mvar_limits if q_limits else run_flow_within_ratings
    try:
        state, _, flow = settled_flow(study, case_settings(study), run)
    except NoFlow as reason:
        failure = FlowSummary(
            status="failed",
            buses=len(network.buses),
            options=options,
            loss_mw=None,
            min_voltage=None,
            message=str(reason),
            **origin_of(study),
        )
        return Result(failure)
    unadjusted = with_unmet_aims(network, flow)
    refuse_unaccepted(unadjusted, Task.FLOW, source)
    study = replace(study, loaded_with=record_of(unadjusted, keys))
    voltages = np.abs(flow.voltage[0, network.bus_on])
    numbers = network.buses.number[network.bus_on]
    if voltages.min() < _SAGGING:
        warn_input(
            f"{source}: this is a low-voltage state, with {voltages.min():.3g} p.u. at bus "
            f"{numbers[voltages.argmin()]}; the network may be close to collapse"
        )
    summary = FlowSummary(
        status="converged",
        buses=len(network.buses),
        options=options,
        loss_mw=(flow.s_from + flow.s_to).real.sum(),
        min_voltage=voltages.min(),
        min_voltage_bus=numbers[voltages.argmin()],
        max_voltage=voltages.max(),
        max_voltage_bus=numbers[voltages.argmax()],
        generation_mw=flow.pg[0, ~network.is_terminal].sum(),
        load_mw=state.network.buses.pd[network.bus_on].sum(),
        slack_mw=flow.pg[0, roles_of(network).slack_units].sum(),
        violations=[breach_record(breach) for breach in Limits(state).broken(flow)],
        **origin_of(study),
    )
    if network.equipment:
        summary.dc_loss_mw = -flow.pg[0, network.is_terminal].sum()
    if terminals := terminal_records(network, flow):
        summary.terminals = terminals
    return Result(summary, flow_tables(state, flow))
