"""Devices' sizes: the model against the power flow, and both against PYPOWER's flow."""

import cmath
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pypower.idx_brch import BR_B, BR_R, BR_STATUS, BR_X, PF, QF
from support import CASES, DATA, ONE_OF_EACH, reproduced, tables_of, voltages_of

from factsopf.data.plan import Plan
from factsopf.models.devices import SVC, UPFC, Device, Equivalent, Flows, Phasor, Reading, Section
from factsopf.models.phasor import section_currents
from factsopf.models.sizing import part_count, sized_parts
from factsopf.models.user.extensions import Extensions
from factsopf.solvers.flow.sizes import device_sizes
from factsopf.studies import load_study, solve
from factsopf.studies.judging.verify import verify
from factsopf.studies.search.attempts import Job
from factsopf.studies.search.plan_solver import PlanSolver

SEVEN = ONE_OF_EACH | {
    "tcsc": {"kind": "tcsc", "at": ["2-5"], "compensation": [0.2, 0.3]},
    "tcps": {"kind": "tcps", "at": ["2-5"], "degrees": [-2, -1]},
    "statcom": {"kind": "statcom", "at": [30], "mvar": [-3, -2]},
    "sssc": {"kind": "sssc", "at": ["2-6"]},
}


class Held(Device):
    """A user's kind whose one setting is held at `size`, a name that it is free to use."""

    size: float = 0.05

    def settings(self, base_mva):
        return {"amount": (self.size, self.size)}

    def declare(self, block, site, ends):
        block.amount = pyo.Var(bounds=(self.size, self.size), initialize=self.size)
        return self.effect_of(block.amount, site, ends)


class Bank(Held):
    kind, effect = "bank", "susceptance"

    def effect_of(self, amount, site, ends):
        return -amount

    def equivalent(self, settings, site):
        return Equivalent(susceptance=-settings["amount"])


class Battery(Held):
    kind, effect = "battery", "injection"

    def effect_of(self, amount, site, ends):
        return Phasor(0.6 * amount, -0.8 * amount)

    def equivalent(self, settings, site):
        return Equivalent(injection=(0.6 - 0.8j) * settings["amount"])


class Choke(Held):
    kind, effect = "choke", "reactance"

    def effect_of(self, amount, site, ends):
        return 1 + amount

    def equivalent(self, settings, site):
        return Equivalent(reactance=1 + settings["amount"])


class Booster(Held):
    kind, effect = "booster", "shift"

    def effect_of(self, amount, site, ends):
        return amount / 5

    def equivalent(self, settings, site):
        return Equivalent(shift=np.degrees(settings["amount"] / 5))


class Rebuilt(Held):
    """The line as one section of more reactance, and some Mvar for its from bus."""

    kind, effect = "rebuilt", "flows"

    def line(self, site):
        return Section(site.r, site.x * (1 + self.size), site.b, site.shift)

    def effect_of(self, amount, site, ends):
        near, far = section_currents(self.line(site), ends.near, ends.far)
        return Flows(ends.near * near.conj(), ends.far * far.conj(), Phasor(0, amount))

    def equivalent(self, settings, site):
        return Equivalent(injection=1j * settings["amount"], sections=(self.line(site),))


class Wrapped(Device):
    """A UPFC that does not say so."""

    kind, effect = "wrapped", "flows"

    def settings(self, base_mva):
        return UPFC().settings(base_mva)

    def declare(self, block, site, ends):
        return UPFC().declare(block, site, ends)

    def equivalent(self, settings, site):
        return UPFC().equivalent(settings, site)


class Subclassed(UPFC):
    kind = "subclassed"


class Gutted(UPFC):
    """Keeps nothing of a UPFC's circuit."""

    kind = "gutted"
    size: float = 0.05
    settings, effect_of, line = Held.settings, Rebuilt.effect_of, Rebuilt.line
    declare, equivalent, readings = Held.declare, Rebuilt.equivalent, Device.readings


OWN = [Bank, Battery, Choke, Booster, Rebuilt, Wrapped, Subclassed, Gutted]


def both_sides(study):
    """MVA by device and part, from the model and from the power flow, at the optimum."""
    solver, network = PlanSolver(study, Extensions(), None), study.network
    plan = Plan(tuple(group.sites[0] for group in study.devices), (), ())
    _, point = solver(Job(plan))
    verdict, (state,) = verify(solver, plan, point), solver.model.states
    assert verdict.feasible
    components, modelled = len(list(solver.model.pyomo.component_data_objects())), []
    with solver.bridge.holding(point):
        for device, index, block, _ in state.attached:
            parts = sized_parts(state.m, network, device, index, block)
            assert len(parts) == part_count(device, network, index)
            squares = (part.squared() if isinstance(part, Phasor) else part**2 for part in parts)
            modelled.append([network.base_mva * math.sqrt(pyo.value(s)) for s in squares])
    assert len(list(solver.model.pyomo.component_data_objects())) == components
    measured = device_sizes(study, verdict.flow)
    for one, other in zip(modelled, measured, strict=True):
        assert one == pytest.approx(other, abs=1e-5)
        assert min(other) > 1e-4
    return measured


def test_the_two_sides_agree_for_the_seven_kinds():
    sizes = both_sides(load_study("ieee30", devices=list(SEVEN.values())))
    assert list(map(len, sizes)) == [1, 1, 1, 2, 3, 1, 1]


@pytest.mark.parametrize("kind", ["tcsc", "tcps", "upfc", "cupfc", "sssc"])
def test_the_two_sides_agree_behind_a_shift(kind):
    both_sides(load_study(DATA / "edge" / "labels.m", devices=[SEVEN[kind] | {"at": [2]}]))


@pytest.mark.parametrize("kind", OWN, ids=lambda kind: kind.kind)
def test_the_two_sides_agree_for_a_users_kind(kind):
    at = [2] if kind().on_line else "all"
    study = load_study(
        DATA / "edge" / "labels.m", kinds=[kind], devices=[{"kind": kind.kind, "at": at}]
    )
    (sizes,) = both_sides(study)
    assert len(sizes) == (2 if kind.effect == "flows" else 1)


def test_a_subclass_is_sized_as_its_kind_and_a_stranger_by_its_flows():
    built_in, subclass, stranger = (
        both_sides(load_study("ieee30", kinds=OWN, devices=[{"kind": kind, "at": ["6-7"]}]))[0]
        for kind in ("upfc", "subclassed", "wrapped")
    )
    assert subclass == pytest.approx(built_in)
    assert stranger[0] != pytest.approx(built_in[0], rel=0.01)


def squared_current(peer, row):
    line, v = peer["branch"][row - 1], voltages_of(peer)
    near = abs(v[line[0]])
    return abs(complex(*line[[PF, QF]]) / 100 + 0.5j * line[BR_B] * near**2) ** 2 / near**2


def test_the_sizes_are_those_of_pypowers_flow(tmp_path):
    result = solve(load_study("ieee30", devices=list(SEVEN.values())), budget=2)
    peer, plain = reproduced(result, tmp_path), tables_of(CASES / "ieee30.m")["branch"]
    found, v = {device["kind"]: device for device in result.devices}, voltages_of(peer)

    def source(kind, name):
        return cmath.rect(found[kind][name], math.radians(found[kind][f"{name}_degrees"]))

    def converter(kind, name, drop):
        return 100 * abs(source(kind, name)) * abs(drop + source(kind, name)) / 0.1

    def series(row):
        inserted = peer["branch"][row - 1, BR_X] - plain[row - 1, BR_X]
        return 100 * abs(inserted) * squared_current(peer, row)

    sent = abs(complex(*peer["branch"][4, [PF, QF]]))
    expected = {
        "svc": abs(found["svc"]["mvar"]),
        "tcsc": series(5),
        "tcps": 2 * abs(math.sin(math.radians(found["tcps"]["degrees"]) / 2)) * sent,
        "upfc": converter("upfc", "vse", v[6] - v[31]) + converter("upfc", "vsh", -v[6]),
        "cupfc": converter("cupfc", "vs", v[33] - v[32])
        + converter("cupfc", "vr", v[33] - v[34])
        + converter("cupfc", "vsh", -v[33]),
        "statcom": abs(found["statcom"]["mvar"]),
        "sssc": series(6),
    }
    assert {kind: found[kind]["size_mva"] for kind in found} == pytest.approx(expected, abs=1e-5)


def test_users_kinds_have_the_sizes_of_pypowers_flow(tmp_path):
    sites = {"bank": 21, "battery": 30, "choke": 5, "booster": 6, "rebuilt": 7}
    devices = [{"kind": kind, "at": [at]} for kind, at in sites.items()]
    result = solve(load_study("ieee30", kinds=OWN, devices=devices), budget=2)
    peer, plain = reproduced(result, tmp_path), tables_of(CASES / "ieee30.m")["branch"]
    assert peer["branch"][[6, 41], BR_STATUS].tolist() == [0, 1]  # the section is in its place
    assert peer["branch"][41, BR_R] == plain[6, BR_R]
    expected = [
        5,
        5 / abs(voltages_of(peer)[30]),
        5 * plain[4, BR_X] * squared_current(peer, 5),
        2 * math.sin(0.005) * abs(complex(*peer["branch"][5, [PF, QF]])),
        5 * plain[6, BR_X] * squared_current(peer, 42) + 5,
    ]
    assert [device["size_mva"] for device in result.devices] == pytest.approx(expected, abs=1e-5)


def test_a_reading_named_size_mva_keeps_its_place():
    class Nameplate(SVC):
        def readings(self, settings, site, measured):
            return {"size_mva": Reading(123.0)}

    result = solve(load_study("ieee30", kinds=[Nameplate], devices=[ONE_OF_EACH["svc"]]))
    assert result.devices[0]["size_mva"] == 123
