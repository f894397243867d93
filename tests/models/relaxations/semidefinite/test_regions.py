"""A region's relaxation holds every verified point of the region, and little else."""

import cmath
import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from random_studies import KINDS, random_study

from factsopf.data.study import Control
from factsopf.models.relaxations.semidefinite.region import OPEN, Region, control_split, halves
from factsopf.models.relaxations.semidefinite.relaxation import build_circuit
from factsopf.solvers.conic.certificate import certified_bound
from factsopf.solvers.conic.solver import solve_conic
from factsopf.studies import solve

SETTING = {"tcsc": "compensation", "tcps": "degrees"}


@cache
def some_point(seed, kind):
    """The optimum of another objective, with the device at any one site: no optimum of ours."""
    study = random_study(seed, kind)
    (group,) = study.devices
    site = group.sites[seed % len(group.sites)]
    there = replace(study, devices=(replace(group, sites=(site,)),))
    result = solve(replace(there, weights={"voltage_deviation": 1, "loss": 0.002}), budget=6)
    assert result.status == "feasible"
    value = sum(weight * result.terms[name] for name, weight in study.weights.items())
    return study, site, result, value


def around(study, result, width):
    network, buses, ranges = study.network, result.buses, {}
    voltage = (buses.vm * np.exp(1j * np.radians(buses.va_degrees))).to_numpy()
    for bus, size in enumerate(np.abs(voltage)):
        ranges["voltage", bus] = size - width, size + width
    for index, (start, end) in enumerate(zip(network.from_index, network.to_index, strict=True)):
        angle = cmath.phase(voltage[start] / voltage[end])
        ranges["angle", index] = angle - width, angle + width
    for index, mw in enumerate(result.generators.mw):
        ranges["mw", index] = mw - 100 * width, mw + 100 * width
    ranges["tap", study.taps[0].index] = (result.taps[0]["ratio"],) * 2
    return ranges


def bound_of(study, region, size, **settings):
    program = build_circuit(study, region, size).program.finished()
    return program, solve_conic(program, size, settings)


@pytest.mark.parametrize("seed", [1, 3, 4])
@pytest.mark.parametrize("kind", KINDS)
def test_a_small_region_round_a_verified_point_has_its_value(kind, seed):
    study, site, result, value = some_point(seed, kind)
    ranges = around(study, result, 3e-6)
    if kind not in ("upfc", "cupfc"):
        assert bound_of(study, Region((OPEN,), ranges), value)[1].bound <= value
    if kind in SETTING:
        setting = result.devices[0][SETTING[kind]]
        ranges["setting", 0] = setting - 1e-4, setting + 1e-4
    assert 0.995 * value < bound_of(study, Region((site,), ranges), value)[1].bound <= value


@pytest.mark.parametrize("kind", KINDS)
def test_stopping_early_or_perturbing_the_multipliers_only_lowers_the_bound(kind):
    (study, site, *_), rng = some_point(3, kind), np.random.default_rng(0)
    study = replace(study, devices=(replace(study.devices[0], sites=(site,)),))
    optimum, region = solve(study, budget=8).objective, Region((site,))
    for iterations in (0, 1, 2, 3, 5, 8, 12, 100):
        program, found = bound_of(study, region, optimum, max_iter=iterations)
        assert found.bound <= optimum
        assert iterations > 2 or found.bound < 0.999 * optimum
        for noise in (1e-9, 1e-6, 1e-3, 1):
            jolt = noise * rng.normal(size=(2, len(found.multipliers)))
            assert certified_bound(program, found.multipliers * (1 + jolt[0])) <= optimum
            assert certified_bound(program, found.multipliers + optimum * jolt[1]) <= optimum
    assert found.bound > 0.9 * optimum


@pytest.mark.parametrize("value", [-9, 0, 0.3, 1, 9, math.nextafter(1, 0)])
def test_halves_cover_the_range_and_are_both_smaller(value):
    (low, cut), (start, high) = halves((0.0, 1.0), value)
    assert (low, start, high) == (0, cut, 1)
    assert 0.25 <= cut <= 0.75


@pytest.mark.parametrize("promise", [0, 1])
def test_a_stepped_control_is_cut_between_steps_and_loses_none(promise):
    control = Control(0, 0.9, 1.11, 0.025)
    for first, last in zip(*np.triu_indices(control.level_count, 1), strict=True):
        own = control.levels[first : last + 1].tolist()
        for value in np.linspace(0.88, 1.12, 9):
            parts = control_split(("tap", 0), control, (own[0], own[-1]), value, promise, 1).parts
            kept = [[level for level in own if low <= level <= high] for low, high in parts]
            assert all(kept)
            assert kept[0] + kept[1] == own
