"""A profile's rows start from each other, which changes their time but not their answers."""

import numpy as np
import pytest
from pypower.api import runopf
from support import CASES, QUIET, tables_of

from factsopf.solvers.bridge import choose_ipopt, layout, solver
from factsopf.solvers.bridge.linear import systems
from factsopf.studies import load_study, solve

pytestmark = pytest.mark.skipif(not choose_ipopt().has_qdldl, reason="it counts on QDLDL")
TIGHT = {"PDIPM_COMPTOL": 1e-8, "PDIPM_COSTTOL": 1e-9}
SCALES = 0.85 + 0.2 * np.sin(np.arange(80) / 3)


@pytest.fixture
def hourly(tmp_path):
    def study(**columns):
        rows = np.column_stack(list(columns.values()))
        np.savetxt(tmp_path / "p.csv", rows, delimiter=",", header=",".join(columns), comments="")
        return load_study("ieee30", changes={"profile": {"file": tmp_path / "p.csv"}})

    return study


def test_each_hour_costs_what_pypower_finds_and_few_need_ipopt(hourly, ipopt_runs):
    most_mw = np.where(np.arange(len(SCALES)) % 3, 80, 25)  # as in the case, and far less
    result = solve(hourly(load_scale=SCALES, max_mw_2=most_mw))
    assert len(ipopt_runs) <= 4
    for hour in (0, 5, 14, 27):
        case = tables_of(CASES / "ieee30.m")
        case["bus"][:, 2:4] *= SCALES[hour]
        case["gen"][1, 8] = most_mw[hour]
        cost = runopf(case, QUIET | TIGHT)["f"]
        assert result.scenarios.objective.iloc[hour] == pytest.approx(cost, rel=1e-6)


def test_more_hours_in_a_run_are_not_read_laid_out_or_paired_anew(hourly, monkeypatch):
    calls = []
    for owner, name in ((solver, "Segment"), (layout, "Layout"), (systems, "partners")):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, f=real, n=name: calls.append(n) or f(*a))
    solve(hourly(load_scale=np.linspace(0.7, 0.8, 20)))
    for_few = sorted(calls)
    calls.clear()
    solve(hourly(load_scale=np.linspace(0.7, 0.8, 44)))
    assert sorted(calls) == for_few


@pytest.mark.slow
def test_workers_give_every_hour_to_the_last_bit(hourly):
    study = hourly(load_scale=SCALES)
    alone, spread = solve(study), solve(study, workers=2)
    assert spread.scenarios.equals(alone.scenarios)
    assert spread.states.equals(alone.states)
    assert spread.inner_solves == alone.inner_solves
