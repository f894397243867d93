"""The state after an outage as a plain study, which any power flow reproduces."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ....data.derived.roles import sources
from ....data.network import ISOLATED, PQ, PV, REFERENCE
from ....data.study import Study
from ....solvers.flow.response.results import OutageFlows
from ....solvers.flow.single import run_flow
from ....solvers.flow.solved import SolvedFlow
from .analysis import OutageAnalysis, analysis_of
from .records import BaseCase, Screened
from .screening import unpacked


def plain_states(
    study: Study, base_case: BaseCase, screened: Screened, outages: Iterable[int]
) -> Iterator[tuple[Study, SolvedFlow]]:
    """Runs those outages again, each with the corrective action that was found for it."""
    analysis = analysis_of(study, base_case, None)
    actions = unpacked(screened.actions)
    for outage in outages:
        yield plain_state(analysis, analysis.engine.alone(outage, actions.get(outage)))


def plain_state(analysis: OutageAnalysis, flows: OutageFlows) -> tuple[Study, SolvedFlow]:
    """Makes a plain study of the first flow, with each unit set to the MW and voltage it ended at.

    The flow that comes back is that of the single power flow, which shares no code with the engine.
    """
    setup = flows.setup
    voltage = flows.voltage[0]
    output = flows.output[0]
    lost = analysis.engine.lost_in(flows.outages[0])
    is_dark = flows.is_dark[0]
    network = setup.study.network
    unit_on = flows.raw.unit_on[0]
    in_the_dark = np.flatnonzero(is_dark[network.from_index] | is_dark[network.to_index])
    network = network.without_branches({*lost.branches, *in_the_dark.tolist()})
    at_units = network.generator_index
    regulates = analysis.engine.assembler.regulates & unit_on
    kind = np.where(network.bus_on & ~is_dark, PQ, ISOLATED)
    kind[at_units[regulates]] = PV
    was_reference = network.buses.type[at_units] == REFERENCE
    # The units in rising order of fitness to be a slack, so that each island keeps its last.
    ranked = np.lexsort((network.generators.pmax, was_reference, regulates, sources(network)))
    candidates = at_units[ranked[unit_on[ranked]]]
    slack = dict(zip(network.island[candidates].tolist(), candidates.tolist(), strict=True))
    kind[list(slack.values())] = REFERENCE
    buses = replace(network.buses, type=kind, va=np.angle(voltage, deg=True))
    units = network.generators.changed(~unit_on, status=0)
    study = replace(setup.study, network=replace(network, buses=buses, generators=units))
    live = (
        placed
        for placed, k in zip(setup.settings.devices, setup.devices, strict=True)
        if analysis.devices[k].is_in(flows)[0]
    )
    settings = replace(
        setup.settings,
        generator_mw=output.real,
        generator_voltage=np.where(unit_on, np.abs(voltage[at_units]), units.vg),
        generator_mvar=output.imag,
        devices=tuple(live),
    )
    return study, run_flow(study, settings, voltage)
