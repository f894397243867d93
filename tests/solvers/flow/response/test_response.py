"""The outage engine, held to a loop around PYPOWER, to the rules one by one and to closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from outage_grids import (
    awkward_case,
    awkward_study,
    bus_outage,
    bus_row,
    case_of,
    engine_of,
    line_row,
    single_outages,
    solved_case,
    study_of,
    unit_row,
    with_devices,
)
from peer_outages import Case, mvar_limits, peer_outage
from pypower.idx_brch import BR_B, BR_R, BR_X, SHIFT, TAP
from pypower.idx_bus import BS, GS, PD, PV, QD, REF, VM
from pypower.idx_gen import PG, PMAX, PMIN, QG, QMAX, QMIN, VG
from solutions import solved
from support import CASES, tables_of

from factsopf.data.derived.states import after_outage, slack_units_after
from factsopf.data.planning import Change, Outage, Security
from factsopf.solvers.flow.response.arrays import COLLAPSED, NO_UNIT
from factsopf.solvers.flow.response.engine import OutageEngine
from factsopf.solvers.flow.single import case_settings, run_flow
from factsopf.solvers.flow.solved import with_slack_on

MW, PU = 1e-4, 1e-7
BUILT_IN = ["svc", "statcom", "tcsc", "tcps", "sssc", "upfc", "cupfc"]


def case_for(engine, outage, set_points=None):
    """The solved case, less the shunts that go out with the outage's branches."""
    network = engine.study.network
    case = solved_case(engine, network.generators.vg if set_points is None else set_points)
    for branch, bus, gs, bs in network.branch_shunts:
        if branch in engine.security.outages[outage].branches:
            case["bus"][bus, [GS, BS]] -= gs, bs
    return case


def peer_of(engine, outage, case=None, **options):
    lost, rules = engine.security.outages[outage], engine.security
    options = {"shares": rules.pickup or None, "within": rules.pickup_within} | options
    case = case or case_for(engine, outage)
    return peer_outage(case, lost.branches, lost.generators, lost.buses, **options)


def assert_same(flows, peer):
    """Equal flows and magnitudes leave the angles only a common turn."""
    assert flows.is_solved[0] and peer.lacking_mw < MW
    assert flows.raw.headroom.min() > -PU
    assert np.array_equal(flows.is_dark[0], peer.dark[: flows.is_dark.shape[1]])
    assert np.abs(flows.nodes[0]) == pytest.approx(np.abs(peer.voltage), abs=PU)
    assert flows.output[0] == pytest.approx(peer.output, abs=MW)
    if len(peer.s_from) == flows.s_from.shape[1]:  # or a device has added sections
        assert flows.s_from[0] == pytest.approx(peer.s_from, abs=MW)
        assert flows.s_to[0] == pytest.approx(peer.s_to, abs=MW)


def assert_obeys_the_rules(tables, lost, flows, rules):
    """Checks a state where it stands, which is far quicker than to find it with the peer."""
    case, voltage, output = Case(tables), flows.voltage[0], flows.output[0]
    bus_on, branch_on, unit_on = case.bus_on.copy(), case.branch_on.copy(), case.unit_on.copy()
    bus_on[list(lost.buses)] = branch_on[list(lost.branches)] = False
    unit_on[list(lost.generators)] = False
    parts = list(case.surviving_parts(bus_on, branch_on))
    assert np.array_equal(voltage != 0, np.any(parts, axis=0))
    unit_on &= voltage[case.at] != 0
    assert not output[~unit_on].any()
    _assert_balanced(case, branch_on, flows)
    _assert_voltages_held(case, unit_on, np.abs(voltage), output)
    if rules.pickup_within == "island" and flows.raw.headroom.min() > PU:
        shares = np.array(rules.pickup or case.gen[:, PMAX])
        for part in parts:
            own = unit_on & part[case.at]
            _assert_one_delta(case.gen[own], shares[own], output.real[own])


def _assert_balanced(case, branch_on, flows):
    branch, bus, voltage = case.branch, case.bus, flows.voltage[0]
    ratio = np.where(branch[:, TAP], branch[:, TAP], 1) * np.exp(1j * np.radians(branch[:, SHIFT]))
    near, far = branch_on * voltage[case.start] / ratio, branch_on * voltage[case.end]
    current, charging = (near - far) / (branch[:, BR_R] + 1j * branch[:, BR_X]), branch[:, BR_B] / 2
    s_from = case.base * near * np.conj(current + 1j * charging * near)
    s_to = case.base * far * np.conj(-current + 1j * charging * far)
    assert np.abs([flows.s_from[0] - s_from, flows.s_to[0] - s_to]).max() < MW
    drawn = (bus[:, PD] + 1j * bus[:, QD]) * (voltage != 0)
    drawn += (bus[:, GS] - 1j * bus[:, BS]) * np.abs(voltage) ** 2
    for at, power in ((case.start, s_from), (case.end, s_to), (case.at, -flows.output[0])):
        np.add.at(drawn, at, power)
    assert np.abs(drawn).max() < MW


def _assert_voltages_held(case, unit_on, size, output):
    regulates, (low, high) = unit_on & case.regulates, mvar_limits(case.gen, output.real)
    assert np.abs(output.imag - case.gen[:, QG])[unit_on & ~regulates].max(initial=0) < MW
    assert np.all(((low - MW < output.imag) & (output.imag < high + MW))[regulates])
    above = size[case.at] - case.gen[:, VG]
    assert np.all((high - output.imag)[regulates & (above < -PU)] < MW)
    assert np.all((output.imag - low)[regulates & (above > PU)] < MW)


def _assert_one_delta(gen, shares, mw):
    """Some Δ must be at least what each unit above Pmin shows, and at most what those below do."""
    assert np.all((gen[:, PMIN] - MW < mw) & (mw < gen[:, PMAX] + MW))
    moves, added = shares > 0, mw - gen[:, PG]
    assert np.abs(added[~moves]).max(initial=0) < MW
    least = ((added - MW)[moves] / shares[moves])[(mw > gen[:, PMIN] + MW)[moves]]
    most = ((added + MW)[moves] / shares[moves])[(mw < gen[:, PMAX] - MW)[moves]]
    assert least.max(initial=-np.inf) <= most.min(initial=np.inf)


def check_all(engine, set_points=None, peer_every=10):
    """Holds each state to the rules, and a sample to the peer. Names the outages with no flow."""
    failed = []
    for outage, lost in enumerate(engine.security.outages):
        flows, case = engine.alone(outage), case_for(engine, outage, set_points)
        if not flows.is_solved[0]:
            assert peer_of(engine, outage, case) is None, lost.name
            failed.append(lost.name)
            continue
        assert_obeys_the_rules(case, lost, flows, engine.security)
        if outage % peer_every == 0 and flows.raw.headroom.min() > -PU:
            assert_same(flows, peer_of(engine, outage, case))
    return failed


@pytest.mark.parametrize(
    ("name", "without_flow"),
    [
        ("ieee30", []),
        ("ieee30_wind", []),
        ("saadat26", []),
        ("ieee57", ["branch 46", "branch 47", "branch 48"]),
        ("ieee118", []),
    ],
)
def test_every_outage_of_a_bundled_case(name, without_flow):
    engine = engine_of(study_of(tables_of(CASES / f"{name}.m")))
    assert check_all(engine, peer_every=60) == without_flow


@pytest.mark.parametrize("name", ["ieee57-cost", "ieee118-cost"])
def test_from_an_optimum_with_units_right_at_their_limits(name, tmp_path):
    solved(name).save(tmp_path, report=False)
    case = tables_of(tmp_path / "solved.m")
    assert (np.abs(case["gen"][:, [QMIN, QMAX]] - case["gen"][:, [QG]]) < MW).any()
    engine = engine_of(study_of(case))
    assert len(check_all(engine, peer_every=80)) <= 3


@pytest.mark.parametrize("seed", range(4))
def test_every_outage_of_an_awkward_grid(seed):
    study, rng = awkward_study(seed), np.random.default_rng(seed)
    network = study.network
    shares = rng.choice([0, 0.01, 1, 5], len(network.generators)) * (network.generators.pmax > 0)
    rules = [{}, {"pickup_within": "area"}, {"pickup": tuple(shares)}][seed % 3]
    buses = [bus_outage(network, bus) for bus in np.flatnonzero(network.bus_on).tolist()]
    pairs = [Outage(f"pair {k}", (k, k + 2), (k,)) for k in range(4)]
    engine = engine_of(study, [*single_outages(network), *buses, *pairs], **rules)
    assert len(check_all(engine, peer_every=6 if seed == 1 else 20)) <= 3


@pytest.mark.parametrize(("seed", "stress", "branch"), [(14, 2, 9), (18, 1, 10), (32, 2, 10)])
def test_units_at_their_limits_take_over_from_the_last_that_held_a_voltage(seed, stress, branch):
    """Left at their limits, they lead to a lower solution that also obeys the rules."""
    engine = engine_of(awkward_study(seed, stress), [Outage("", (branch,))])
    assert_same(engine.alone(0), peer_of(engine, 0))


def test_no_flow_depends_on_those_that_run_with_it():
    engine = engine_of(awkward_study(33, 2.0))
    order = np.random.default_rng(0).permutation(len(engine.security.outages)).tolist()
    (together,) = engine.run(order)
    assert 0 < together.is_solved.sum() < len(order)
    for member, outage in enumerate(together.outages):
        for batch, single in zip(together.raw, engine.alone(outage).raw, strict=True):
            assert np.array_equal(batch[member], single[0])


def chain_of(units, slack, count=4, mw=20.0):
    """Buses in a row, each with a load."""
    kinds = {bus: PV for bus, *_ in units} | {slack: REF}
    bus = [bus_row(k, kinds.get(k, 1), mw, 5) for k in range(1, count + 1)]
    return case_of(bus, units, [line_row(k, k + 1, r=0.01) for k in range(1, count)])


@pytest.mark.parametrize(
    ("at", "slack", "count", "lost", "dark"),
    [
        ((1, 4), 1, 4, Outage("tie, to the slack", (1,)), [3, 4]),
        ((1, 4), 4, 4, Outage("tie, to the slack", (1,)), [1, 2]),
        ((1, 4), 1, 4, Outage("the slack, cut off", (0,)), [1]),
        ((1, 4), 1, 4, Outage("a lone unit, cut off", (2,)), [4]),
        ((3, 5), 3, 5, Outage("tie, to a unit", (1, 2), buses=(2,)), [1, 2, 3]),
        ((3, 1), 3, 5, Outage("tie, to a unit", (1, 2), buses=(2,)), [3, 4, 5]),
        ((3, 5, 2), 3, 5, Outage("tie, to the first unit", (1, 2), buses=(2,)), [3, 4, 5]),
        ((1, 2), 1, 2, Outage("one bus is left", (0,)), [2]),
    ],
)
def test_what_goes_dark(at, slack, count, lost, dark):
    case = chain_of([unit_row(bus, 30, 200) for bus in at], slack, count)
    flows = (engine := engine_of(study_of(case), [lost])).alone(0)
    assert (1 + np.flatnonzero(flows.is_dark[0])).tolist() == dark
    assert_same(flows, peer_of(engine, 0))


def test_a_load_with_no_unit_left_has_no_flow():
    engine = engine_of(study_of(chain_of([unit_row(1, 80, 200)], 1)))
    (flows,) = engine.run(range(4))
    assert (flows.raw.status == NO_UNIT).tolist() == [True, False, False, True]
    assert "no unit is left" in flows.cause(0)


@pytest.mark.parametrize("base", [0.01, 100.0])
@pytest.mark.parametrize(
    ("lost", "headroom"),
    [
        (Outage("too little", generators=(1,)), [40, -20]),
        (Outage("too much", load_mw=(Change(1, -15.0), Change(2, 0.0))), [-25, 135]),
        (Outage("just enough", load_mw=(Change(1, 100.0),)), [110, 0]),
    ],
)
def test_the_headroom_of_a_lossless_grid(lost, headroom, base):
    case = chain_of([unit_row(1, 40, 60, pmin=40), unit_row(4, 40, 80, pmin=10)], 1)
    case["gen"][1, [PMIN, PMAX]] = 10, 100
    case["branch"][:, BR_R], case["branch"][:, BR_X], case["baseMVA"] = 0, base / 1e3, base
    flows = engine_of(study_of(case), [lost]).alone(0)
    assert flows.is_solved[0]
    assert base * flows.raw.headroom[0, 0] == pytest.approx(headroom, abs=MW)


def test_an_area_whose_units_have_no_share_lacks_the_whole_loss():
    case = chain_of([unit_row(1, 40, 200), unit_row(4, 40, 200)], 1)
    case["branch"][:, BR_R], case["bus"][3, 6] = 0, 2
    engine = engine_of(study_of(case), [Outage("", generators=(1,))], pickup_within="area")
    assert 100 * engine.alone(0).raw.headroom[0, 0, 1] == pytest.approx(-40, abs=MW)
    assert peer_of(engine, 0).lacking_mw == pytest.approx(40, abs=MW)


def two_lines(mw, x=0.5):
    bus = [bus_row(1, REF), bus_row(2, 1, mw)]
    return case_of(bus, [unit_row(1, mw, 900, 900)], [line_row(1, 2, x), line_row(1, 2, x)])


@pytest.mark.parametrize("of_the_nose", [0.9, 0.999, 0.99999, 1.00001, 1.001, 1.5])
def test_there_is_a_flow_up_to_the_nose_and_none_past_it(of_the_nose):
    """One line carries at most E²/2x to a load with no Mvar."""
    flows = engine_of(study_of(two_lines(100 * 1.02**2 * of_the_nose))).alone(0)
    assert flows.is_solved[0] == (of_the_nose < 1)
    if of_the_nose < 1:
        upper = 1.02 * np.sqrt((1 + np.sqrt(1 - of_the_nose**2)) / 2)
        assert abs(flows.voltage[0, 1]) == pytest.approx(upper, abs=1e-6)
    else:
        assert "withstands" in flows.cause(0)


@pytest.mark.parametrize("shunt", [0, 90])
def test_the_solution_under_the_nose_is_refused(shunt):
    """Newton's method starts close to it. With the capacitor it lies above 0.9 p.u."""
    case = two_lines(185 if shunt else 90)
    case["bus"][1, BS] = shunt
    engine = engine_of(study_of(case))
    x, source, mw = 0.5 / (1 - shunt / 200), 1.02 / (1 - shunt / 200), case["bus"][1, PD] / 100
    lower = np.sqrt((source**2 - np.sqrt(source**4 - 4 * (x * mw) ** 2)) / 2)
    assert (lower > 0.9) == bool(shunt)
    setup = engine.alone(0).setup
    angle = np.arcsin(x * mw / source / lower)
    setup.intact.voltage[setup.place[1]] = 0.99 * lower * np.exp(-1j * angle)
    assert engine.alone(0).raw.status[0] == COLLAPSED


def test_a_unit_behind_a_negative_reactance_takes_its_voltage_back():
    """That changes the sign of two pivots, which is no collapse, even beside a low voltage."""
    bus = [bus_row(1, REF), bus_row(2, 1, 30, 30), bus_row(3), bus_row(4, PV), bus_row(5, 1, 9, 25)]
    lines = [line_row(1, 2), line_row(2, 3), line_row(3, 4, -0.02), line_row(1, 5, 0.5)]
    case = case_of(bus, [unit_row(1, 0, 200), unit_row(4, 20, 50, 10)], lines)
    engine = engine_of(study_of(case), [Outage("", load_mvar=(Change(1, 0.0),))])
    assert engine.before.qg[0, 1] == pytest.approx(10)
    after = case_for(engine, 0)
    after["bus"][1, QD] = 0
    assert_same(flows := engine.alone(0), peer_of(engine, 0, after))
    assert abs(flows.voltage[0, 3]) == pytest.approx(1.02) and abs(flows.voltage[0, 4]) < 0.9


def test_changes_of_load_generation_and_shunts():
    study, settings = with_devices(awkward_case(0), {}, capacitors={"buses": [3], "mvar": [0, 20]})
    lost = Outage(
        "",
        branches=(2,),
        load_mw=(Change(1, 2.0, ((1, 1.2), (4, 0.5))), Change(4, 0.0, ((4, 0.5),))),
        load_mvar=(Change(1, 3.0),),
        unit_mw=(Change(1, 1.0, ((1, 0.5),)),),
        shunts=((5, 1.0, 3.0),),
        capacitors=(2,),
    )
    engine = engine_of(study, [lost], replace(settings, capacitor_mvar=np.array([8.0])))
    case = case_for(engine, 0)
    bus, gen = case["bus"], case["gen"]
    bus[1, [PD, QD]] = 2 + 1.2 * bus[1, PD] + bus[4, PD] / 2, 3
    bus[4, PD] /= 2
    bus[[5, 5, 2], [GS, BS, BS]] -= 1, 3, 8
    gen[1, [PG, PMIN, PMAX]] = 1 + gen[1, PG] / 2
    assert_same(engine.alone(0), peer_of(engine, 0, case))


def test_an_action_on_set_points_taps_capacitors_and_loads():
    controls = {
        "taps": {"branches": "all", "range": [0.9, 1.1]},
        "capacitors": {"buses": [3], "mvar": [0, 20]},
    }
    study, settings = with_devices(awkward_case(0), {"svc": 4}, **controls)
    engine = engine_of(study, [Outage("", (2,))], settings)
    numbers, at_units = engine.quantities, study.network.generator_index
    action = {
        numbers.vm[at_units[1]]: 1.0,
        numbers.tap[0]: 1.01,
        numbers.capacitor[0]: 0.07,
        numbers.shed[2]: 0.4,
        numbers.setting[0]: 0.0,
    }
    case = case_for(engine, 0)
    case["gen"][at_units == at_units[1], VG], case["branch"][0, TAP] = 1.0, 1.01
    case["bus"][[2, 4], BS] = 7, 0
    case["bus"][2, [PD, QD]] *= 0.6
    (flows,) = engine.run([0], {0: action})
    assert_same(flows, peer_of(engine, 0, case))


def test_a_redispatch_comes_on_top_of_the_pickup_and_within_the_limits():
    units = [unit_row(1, 10, 100), unit_row(2, 20, 22), unit_row(3, 20, 100), unit_row(4, 30, 50)]
    case = chain_of(units, 1)
    case["branch"][:, BR_R] = 0
    engine = engine_of(study_of(case), [Outage("", generators=(3,))])
    moves = engine.quantities.redispatch
    for action, mw in [
        ({}, [24, 22, 34, 0]),
        ({moves[1]: -0.05, moves[2]: 0.05}, [24, 17, 39, 0]),
        ({moves[1]: 0.05}, [24, 22, 34, 0]),
    ]:
        assert engine.alone(0, action).output[0].real == pytest.approx(mw, abs=MW)


@pytest.mark.parametrize("kind", BUILT_IN)
@pytest.mark.parametrize("place", ["in place", "lost", "dark"])
def test_a_device(kind, place):
    case = awkward_case(0)
    case["bus"], case["gen"], case["branch"] = (case[k][:-1] for k in ("bus", "gen", "branch"))
    is_shunt, last = kind in ("svc", "statcom"), len(case["branch"]) - 1
    site = 3 if place != "dark" else len(case["bus"]) - 1 if is_shunt else last
    lost = {"in place": 1, "lost": 3, "dark": last - 1}[place]
    study, settings = with_devices(case, {kind: site})
    engine = engine_of(study, [Outage("", (lost,))], settings)
    flows, before = engine.alone(0), case_for(engine, 0)
    if place == "lost" and not is_shunt:
        before["bus"], before["branch"] = before["bus"][: len(case["bus"])], case["branch"]
        before["bus"][:, [PD, QD, GS, BS]] = case["bus"][:, [PD, QD, GS, BS]]
    if kind == "statcom":  # its current is fixed, so its Mvar goes with the voltage
        given = case["bus"][site, QD] - before["bus"][site, QD]
        given *= abs(flows.voltage[0, site]) / before["bus"][site, VM]
        before["bus"][site, QD] = case["bus"][site, QD] - given
    added = len(before["bus"]) - len(case["bus"])
    assert_same(flows, peer_of(engine, 0, before, added_buses=added))
    assert flows.is_dark.any() == (place == "dark")


@pytest.mark.parametrize("slacks", [1, 2])
def test_the_textbook_rule_is_a_plain_flow(slacks):
    study = awkward_study(1)
    if slacks == 2:
        network = study.network
        buses = network.buses.changed(network.generator_index[3], type=REF)
        study = replace(study, network=replace(network, buses=buses))
    before = run_flow(study, case_settings(study))
    security = Security(single_outages(study.network), response="textbook")
    engine, degrees = OutageEngine(study, security, before), np.angle(before.voltage[0], deg=True)
    for outage, lost in enumerate(security.outages):
        if (flows := engine.alone(outage)).is_dark.any():
            continue
        after = after_outage(study, lost, degrees)
        settings = replace(case_settings(after), generator_mw=before.pg[0])
        heirs = slack_units_after(study.network, lost)
        if engine.assembler.regulates[heirs].all():  # a plain flow's slack must hold its voltage
            plain = with_slack_on(after.network, heirs, run_flow(after, settings))
            on = study.network.bus_on
            assert flows.voltage[0, on] == pytest.approx(plain.voltage[0, on], abs=PU)
            assert flows.output[0].real == pytest.approx(plain.pg[0], abs=MW)
            assert flows.s_from[0] == pytest.approx(plain.s_from[0], abs=MW)
