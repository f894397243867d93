"""The outage engine's gradients, held to central differences of the whole chain."""

import runpy
from dataclasses import replace

import numpy as np
import pytest
from equipped import raw_ring
from outage_grids import (
    awkward_case,
    awkward_study,
    bus_outage,
    bus_row,
    case_of,
    engine_of,
    line_row,
    single_outages,
    study_of,
    unit_row,
    with_devices,
)
from pypower.idx_bus import BUS_TYPE, PV, REF
from support import ROOT

from factsopf.data.derived.shares import committed
from factsopf.data.derived.states import serving
from factsopf.data.planning import Change, Outage, Security
from factsopf.data.security.quantities import part
from factsopf.data.study import Commitment
from factsopf.solvers.flow.response.arrays import AT_QMAX, AT_QMIN
from factsopf.solvers.flow.response.engine import OutageEngine
from factsopf.solvers.flow.response.sensitivities import Sensitivities
from factsopf.solvers.flow.single import case_settings, run_flow
from factsopf.studies import load_study

STEP = 1e-5  # p.u.
OWN_KIND = runpy.run_path(str(ROOT / "examples" / "own_device.py"))["SeriesReactor"]
CONTROLS = {
    "taps": {"branches": "all", "range": [0.9, 1.1]},
    "capacitors": {"buses": [3, 8], "mvar": [0, 20]},
}


def found_in(engine, flows):
    """Every quantity that a flow finds, by its number. What is dark or lost has 0."""
    numbers, base = engine.quantities, engine.study.network.base_mva
    values = np.zeros(numbers.count)
    for node, voltage in enumerate(flows.nodes[0]):
        values[list(numbers.voltage_of(node))] = abs(voltage), np.angle(voltage) * (voltage != 0)
    powers = [
        (numbers.pg, numbers.qg, flows.output),
        (numbers.p_from, numbers.q_from, flows.s_from),
        (numbers.p_to, numbers.q_to, flows.s_to),
    ]
    for active, reactive, power in powers:
        values[part(active)], values[part(reactive)] = power[0].real / base, power[0].imag / base
    return values


def forms_of(engine, flows):
    """One for each quantity. An angle is taken against one in its island, which may turn whole."""
    numbers, grid, place = engine.quantities, flows.setup.grid, flows.setup.place
    kinds = numbers.pg, numbers.qg, numbers.p_from, numbers.q_from, numbers.p_to, numbers.q_to
    forms = [{number: 1.0} for kind in kinds for number in kind]
    live = np.flatnonzero(flows.nodes[0])
    islands = grid.nodes.island[place[live]]
    for node, island in zip(live, islands, strict=True):
        size, angle = numbers.voltage_of(node)
        forms.append({size: 1.0})
        if (first := live[np.argmax(islands == island)]) != node:
            forms.append({angle: 1.0, numbers.voltage_of(first)[1]: -1.0})
    return forms


class Chain:
    """From the settings, through the flow with nothing lost, to the state after one outage."""

    def __init__(self, engine, outage, action=None):
        self.engine, self.outage, self.action = engine, outage, action or {}
        self.flows = engine.alone(outage, action)
        self.forms = forms_of(engine, self.flows)
        self.weights = np.zeros((len(self.forms), engine.quantities.count))
        for row, form in zip(self.weights, self.forms, strict=True):
            row[list(form)] = list(form.values())
        self.gradients = Sensitivities(engine, self.flows)(self.forms)

    def after(self, step, moves):
        """The forms, and the units' MW before the outage, with each input moved by its steps."""
        engine, numbers, moves = self.engine, self.engine.quantities, step * moves
        network, settings, before = engine.study.network, engine.before.settings, engine.before
        base, at_units = network.base_mva, network.generator_index
        devices = [replace(placed, settings=dict(placed.settings)) for placed in settings.devices]
        for number, (device, name, scale) in zip(numbers.setting, numbers.settings, strict=True):
            devices[device].settings[name] += scale * moves[number]
        settings = replace(
            settings,
            generator_mw=before.pg[0] + base * moves[part(numbers.pg)],
            generator_mvar=before.qg[0] + base * moves[part(numbers.qg)],
            generator_voltage=settings.generator_voltage + moves[part(numbers.vm)][at_units],
            taps=settings.taps + moves[part(numbers.tap)],
            capacitor_mvar=settings.capacitor_mvar + base * moves[part(numbers.capacitor)],
            devices=tuple(devices),
        )
        study = serving(engine.study, 1 + moves[numbers.load_factor.start])
        flow = run_flow(study, settings, before.voltage[0])
        action = dict(self.action)
        for number in (*numbers.redispatch, *numbers.shed):
            action[number] = action.get(number, 0.0) + moves[number]
        set_points = network.generators.vg + moves[part(numbers.vm)][at_units]
        moved = OutageEngine(study, engine.security, flow, set_points)
        flows = moved.alone(self.outage, action)
        assert flows.is_solved[0]
        given = moves.copy()
        given[part(numbers.pg)], given[part(numbers.qg)] = flow.pg[0] / base, flow.qg[0] / base
        return self.weights @ found_in(moved, flows), given

    def assert_exact(self, inputs, seed=0):
        """Along a random direction in those inputs. Outputs that follow count as inputs too."""
        moves = np.zeros(self.engine.quantities.inputs)
        moves[inputs] = np.random.default_rng(seed).uniform(-1, 1, len(inputs))
        (up, given_up), (down, given_down) = self.after(STEP, moves), self.after(-STEP, moves)
        predicted = self.gradients.inputs @ (given_up - given_down) / (2 * STEP)
        assert predicted == pytest.approx((up - down) / (2 * STEP), rel=1e-4, abs=2e-4)

    def kinds_of_input(self):
        numbers, state = self.engine.quantities, self.flows.last
        units, fixed = self.engine.study.network.generators, ~self.engine.assembler.regulates
        base, margin = self.engine.study.network.base_mva, 10 * STEP
        is_free = (units.pmin / base + margin < state.mw) & (state.mw < units.pmax / base - margin)
        kinds = [
            numbers.pg,
            np.array(numbers.qg)[fixed & (units.qmin < units.qmax)],
            numbers.vm,
            numbers.tap,
            numbers.capacitor,
            *([number] for number in numbers.setting),
            numbers.load_factor,
            np.array(numbers.redispatch)[is_free],
            numbers.shed,
        ]
        return [list(kind) for kind in kinds if len(kind)]

    def assert_exact_in_all(self):
        self.assert_exact([number for kind in self.kinds_of_input() for number in kind])


@pytest.mark.parametrize(
    ("seed", "rules"),
    [
        (0, {}),
        (1, {}),
        (3, {"pickup_within": "area"}),
        (4, {"pickup": (1, 5, 0, 2, 1, 1, 3, 0, 1, 1)}),
    ],
)
def test_every_outage_of_an_awkward_grid(seed, rules):
    study = awkward_study(seed, 1.3)
    outages = (*single_outages(study.network), bus_outage(study.network, 2))
    engine, met = engine_of(study, outages, **rules), set()
    for outage in range(len(outages)):
        if engine.alone(outage).is_solved[0]:
            (chain := Chain(engine, outage)).assert_exact_in_all()
            state = chain.flows.last
            conditions = {
                "Mvar limit": np.isin(state.mode, (AT_QMIN, AT_QMAX)),
                "MW limit": state.picks_up & (state.mw == chain.flows.setup.grid.units.mw_limits.T),
                "split": chain.flows.is_dark,
            }
            met |= {name for name, where in conditions.items() if where.any()}
    assert met == {"Mvar limit", "MW limit", "split"}


@pytest.mark.parametrize("kind", ["svc", "statcom", "tcsc", "tcps", "sssc", "upfc", "cupfc", "dsr"])
def test_each_input_with_a_device_in_place_and_lost(kind):
    case = awkward_case(0)
    site = int(np.flatnonzero(case["bus"][:, BUS_TYPE] == PV)[0]) if kind == "statcom" else 3
    study, settings = with_devices(case, {kind: site}, [OWN_KIND], **CONTROLS)
    engine = engine_of(study, settings=settings)
    in_place, lost = Chain(engine, 1), Chain(engine, 3)
    for inputs in in_place.kinds_of_input():
        in_place.assert_exact(inputs)
    lost.assert_exact_in_all()


def test_a_device_that_follows_a_lost_one_keeps_its_own_gradient():
    study, settings = with_devices(awkward_case(0), {"upfc": 3, "sssc": 2, "statcom": 4})
    Chain(engine_of(study, settings=settings), 3).assert_exact_in_all()


def test_changes_of_load_generation_and_shunts_under_an_action():
    study, settings = with_devices(awkward_case(0), {"svc": 3}, **CONTROLS)
    outage = Outage(
        "changes",
        branches=(2,),
        load_mw=(Change(1, 2.0, ((1, 1.2), (4, 0.5))), Change(4, 0.0, ((4, 0.5),))),
        load_mvar=(Change(1, 3.0),),
        unit_mw=(Change(1, 1.0, ((1, 0.5),)), Change(2, 0.0, ((2, 1.0), (1, 0.1)))),
        shunts=((5, 0.0, 3.0),),
        capacitors=(2,),
    )
    engine = engine_of(study, [outage], settings)
    numbers = engine.quantities
    action = {numbers.shed[1]: 0.3, numbers.redispatch[0]: 0.02, numbers.redispatch[3]: -0.02}
    chain = Chain(engine, 0, action)
    for inputs in chain.kinds_of_input():
        chain.assert_exact(inputs)


@pytest.mark.parametrize("slacks", [1, 2])
def test_the_textbook_rule(slacks):
    case = awkward_case(0)
    if slacks == 2:
        case["bus"][int(case["gen"][1, 0]) - 1, BUS_TYPE] = REF
    engine = engine_of(study_of(case), response="textbook")
    for outage, lost in enumerate(engine.security.outages):
        if lost.generators or lost.branches[0] < 3:
            Chain(engine, outage).assert_exact_in_all()


def test_the_gradient_by_the_load_at_each_bus():
    study = awkward_study(1)
    added = np.random.default_rng(0).uniform(-1, 1, (2, len(study.network.buses)))

    def losing(step):
        mw, mvar = (
            tuple(Change(bus, 100 * step * more, ((bus, 1.0),)) for bus, more in enumerate(own))
            for own in added
        )
        return Outage(str(step), branches=(2,), load_mw=mw, load_mvar=mvar)

    engine = engine_of(study, [losing(0), losing(STEP), losing(-STEP)])
    chain = Chain(engine, 0)
    up, down = (chain.weights @ found_in(engine, engine.alone(k)) for k in (1, 2))
    predicted = chain.gradients.load.real @ added[0] + chain.gradients.load.imag @ added[1]
    assert predicted == pytest.approx((up - down) / (2 * STEP), rel=1e-4, abs=2e-4)


def test_the_slope_in_the_share_of_an_outage_that_has_no_flow():
    """Through a reactance x, a load P has V² = (E² + √(E⁴ − 4x²P²)) / 2."""
    x, load, source = 0.5, 1.5, 1.02
    case = case_of(
        [bus_row(1, REF), bus_row(2, 1, 100 * load)],
        [unit_row(1, 150, 400, 900)],
        [line_row(1, 2, x), line_row(1, 2, x)],
    )
    engine = engine_of(study_of(case))
    flows = engine.alone(0)
    relieved = engine.before.s_to[0, 0] / 100  # what the lost line still seems to bring

    def voltage(share):
        drawn = load + (1 - share) * relieved
        middle = source**2 - 2 * x * drawn.imag
        return np.sqrt((middle + np.sqrt(middle**2 - 4 * x**2 * abs(drawn) ** 2)) / 2)

    (reached,), sensitivities = flows.raw.reached, Sensitivities(engine, flows)
    (slope,) = sensitivities.by_share(sensitivities([{engine.quantities.vm[1]: 1.0}]))
    assert not flows.is_solved[0]
    assert abs(flows.voltage[0, 1]) == pytest.approx(voltage(reached), abs=1e-7)
    assert slope == pytest.approx((voltage(reached + 1e-7) - voltage(reached - 1e-7)) / 2e-7, 1e-4)
    with pytest.warns(RuntimeWarning):  # one more percent has no solution
        assert np.isnan(voltage(reached + 0.01))


def test_a_cases_own_statcom_at_its_rating(tmp_path):
    study = load_study(raw_ring(tmp_path / "a.raw", facts=["'S',4,0,1,0,0,0.99,30"]))
    chain = Chain(engine_of(study), 2)
    assert chain.flows.last.mode[chain.flows.setup.place[3]] == AT_QMAX
    fixed_mw = chain.engine.quantities.pg[3]
    chain.assert_exact([k for kind in chain.kinds_of_input() for k in kind if k != fixed_mw])


@pytest.mark.parametrize("outage", [Outage("line", branches=(0,)), Outage("unit", generators=(2,))])
@pytest.mark.parametrize("share", [0.2, 0.0])
def test_slopes_by_the_shares_by_which_units_are_on(outage, share):
    """The unit at bus 3 reaches its Mvar limit after the outage, or is off so far."""
    bus = [bus_row(1, REF), bus_row(2, PV, 40, 10), bus_row(3, PV, 90, 40)]
    gen = [unit_row(1, 0, 300, 200), unit_row(3, 0, 50, 20), unit_row(2, 30, 40, 90)]
    study = study_of(
        case_of(bus, gen, [line_row(1, 3, r=0.02), line_row(1, 2), line_row(2, 3, 0.2)])
    )
    study = replace(study, commitment=Commitment("shares", (0, 1, 2)))
    settings = replace(case_settings(study), generator_mvar=np.array([np.nan, 0, np.nan]))
    before = run_flow(committed(study, np.array([1.0, 0, 1])), settings)
    at_units = np.abs(before.voltage[0, study.network.generator_index])
    settings = replace(settings, generator_voltage=at_units)

    def flows_at(on):
        state = committed(study, on)
        engine = OutageEngine(
            state, Security((outage,)), run_flow(state, settings, before.voltage[0])
        )
        return engine, engine.alone(0)

    on = np.array([0.8, share, 0.9])
    engine, flows = flows_at(on)
    numbers = engine.quantities
    named = [numbers.vm[2], numbers.p_from[1], numbers.q_to[2]]
    slopes = Sensitivities(engine, flows)([{number: 1.0} for number in named]).inputs
    step = np.array([3.0, 1.0, -2.0]) * 1e-5
    change = (found_in(*flows_at(on + step)) - found_in(engine, flows))[named]
    assert np.abs(change).min() > 1e-8
    assert slopes[:, part(numbers.on)] @ step == pytest.approx(change, rel=0.01, abs=3e-9)
