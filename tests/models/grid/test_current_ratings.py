"""Line ratings as currents, against closed forms and PYPOWER."""

from dataclasses import replace

import numpy as np
import pytest
from pypower.idx_brch import PF, PT, QF, QT, RATE_A, TAP
from pypower.idx_bus import QD, VM, VMAX, VMIN
from pypower.idx_gen import PG, VG
from support import CASES, feeder, reproduced, tables_of

from factsopf.data.settings import Settings
from factsopf.studies import bound, load_study, solve
from factsopf.studies.judging.verify import judge

X, RATING, LOAD, CHEAP, DEAR = 0.1, 50.0, 100.0, 10.0, 30.0


def by_current(case, **options):
    study = load_study(case, **options)
    return replace(study, network=replace(study.network, current_ratings=True))


def two_buses(vmax, tap=0.0):
    """A cheap unit behind one lossless branch, and a dear one at the load."""
    case = feeder([1], [0.0], [X], [LOAD], [(1, 0, 200, CHEAP), (2, 0, 200, DEAR)])
    case["bus"][:, [QD, VMIN, VMAX]] = 0.0, 0.9, vmax
    case["branch"][0, [RATE_A, TAP]] = RATING, tap
    return case


def most_mw(vmax, rating=RATING):
    """Both ends are at Vmax, and each supplies half of the line's Mvar."""
    current = rating / 100
    return 100 * current * np.sqrt(vmax**2 - (current * X / 2) ** 2)


def least_cost(vmax, rating=RATING):
    return DEAR * LOAD - (DEAR - CHEAP) * most_mw(vmax, rating)


@pytest.mark.parametrize("vmax", [0.95, 1.1])
def test_a_line_carries_its_rating_times_the_voltage(vmax, tmp_path):
    result = solve(by_current(two_buses(vmax)))
    assert result.objective == pytest.approx(least_cost(vmax), abs=1e-3)
    line = result.branches.iloc[0]
    assert (line.rating_mva, line.loading_percent) == pytest.approx((RATING, 100), abs=1e-4)
    saving = (least_cost(vmax, RATING - 0.01) - least_cost(vmax, RATING + 0.01)) / 0.02
    assert line.rating_multiplier == pytest.approx(saving, rel=1e-5)
    (limit,) = (own for own in result.binding if own["kind"] == "flow")
    assert (limit["limit"], limit["price"]) == pytest.approx((RATING * vmax, saving / vmax))
    assert reproduced(result, tmp_path)["branch"][0, RATE_A] == pytest.approx(RATING * vmax)


def test_a_transformer_keeps_its_mva():
    case = two_buses(1.1, tap=1.0)
    result = solve(by_current(case))
    assert result.objective == solve(load_study(case)).objective
    assert result.branches.from_mw.iloc[0] < RATING


@pytest.mark.parametrize("vmax", [0.95, 1.1])
def test_both_relaxations_are_exact_on_two_buses(vmax):
    study, best = by_current(two_buses(vmax)), least_cost(vmax)
    assert best - 0.05 <= bound(study).bound <= best
    assert best - 0.5 <= solve(study, prove=True).bound <= best


def test_a_proof_allows_a_tcsc_the_whole_current_of_its_line():
    case = two_buses(1.1)
    case["bus"][:, VMIN] = 1.08  # above 1 p.u., a current may exceed the rating over Vmin
    tcsc = {"kind": "tcsc", "at": ["1-2"], "compensation": [0.69, 0.7]}
    result = solve(by_current(case, devices=[tcsc]), prove=True)
    assert result.objective - 0.5 <= result.bound <= result.objective < least_cost(1.1)


def test_loadings_are_those_of_the_currents_that_pypower_finds(tmp_path):
    case = tables_of(CASES / "ieee30.m")
    case["branch"][0, RATE_A] = 90
    result = solve(by_current(case))
    peer = reproduced(result, tmp_path)
    mva = np.hypot(peer["branch"][:, [PF, PT]], peer["branch"][:, [QF, QT]])
    volts = peer["bus"][peer["branch"][:, :2].astype(int) - 1, VM]
    volts[case["branch"][:, TAP] != 0] = 1.0
    percent = 100 * (mva / volts).max(axis=1) / case["branch"][:, RATE_A]
    assert percent[0] == pytest.approx(100, abs=1e-4) and mva[0].max() > 92
    assert result.branches.loading_percent.to_numpy() == pytest.approx(percent, abs=1e-5)
    assert 100 * mva.max(axis=1) / peer["branch"][:, RATE_A] == pytest.approx(percent, abs=1e-5)


def test_a_flow_within_its_mva_can_break_its_current():
    case = two_buses(1.1)
    case["gen"][:, VG] = 0.92
    case["gen"][1, PG] = LOAD - 48
    study = load_study(case)
    settings = Settings(*case["gen"][:, [PG, VG]].T, np.full(2, np.nan), np.zeros(0), np.zeros(0))
    assert judge(study, settings).feasible
    (broken,) = judge(by_current(case), settings).violations
    assert (broken.kind, broken.limit) == ("flow", pytest.approx(0.92 * RATING))
