"""A constant reactive current in the two power flows, and the SSSC in the compiled one."""

import numpy as np
import pytest
from scipy import sparse

from factsopf.solvers.flow.newton import Equations
from factsopf.solvers.flow.population.flows import PopulationFlow
from factsopf.solvers.flow.single import run_flow
from factsopf.solvers.flow.sizes import device_sizes
from factsopf.studies import load_study
from factsopf.studies.comparison.encoding.vector import ControlVector


def two_buses(current):
    y = np.array([[1, -1], [-1, 1]]) / 0.5j
    free = np.array([False, True])
    return Equations(sparse.csc_array(y), np.zeros(2, complex), free, free, np.array([0, current]))


@pytest.mark.parametrize("current", [-0.4, 0.9])
def test_it_raises_an_open_end_by_its_drop(current):
    voltage = two_buses(current).newton(np.ones(2, complex))
    assert voltage[1] == pytest.approx(1 + 0.5 * current, abs=1e-12)


def test_the_jacobian_matches_finite_differences():
    equations, added = two_buses(0.9), np.array([0, 0.3 + 1j])
    before = equations.newton(np.ones(2, complex))
    slope = equations.response(before, added)
    equations.injection = 1e-6 * added
    assert slope == pytest.approx((abs(equations.newton(before)) - abs(before)) / 1e-6, rel=1e-5)


def test_the_population_flow_matches_the_single_one():
    devices = [
        {"kind": "statcom", "mvar": [-20, 60], "count": 2},
        {"kind": "statcom", "at": [2]},  # where a generator holds the voltage
        {"kind": "sssc", "at": [5, 6, 7]},
        {"kind": "upfc", "at": [9]},
    ]
    study = load_study("ieee30", changes={"objective": {"l_index": 1}}, devices=devices)
    vector = ControlVector(study)
    low, high = vector.box.lower, vector.box.upper
    positions = low + np.random.default_rng(1).uniform(0.3, 0.7, (6, len(low))) * (high - low)
    many = PopulationFlow(study)(vector.decode(positions))
    for member, position in enumerate(positions):
        one = run_flow(study, vector.single(position))
        for name in ("voltage", "qg", "s_from", "l_index"):
            assert getattr(many, name)[member] == pytest.approx(getattr(one, name)[0], abs=1e-6)
        assert many.circuit.load[member] == pytest.approx(one.circuit.load[0], abs=1e-8)
    first = run_flow(study, vector.single(positions[0]))
    sizes = (np.concatenate(device_sizes(study, flow)) for flow in (many, first))
    assert next(sizes) == pytest.approx(next(sizes), abs=1e-6)
