"""A quick subset of the best known values, covering every device and term."""

import shutil

import pytest
from solutions import solved
from support import DATA, rows_of

from factsopf.data.files.bundled import bundled_studies
from factsopf.data.study import TERMS
from factsopf.models.devices import KINDS
from factsopf.studies import load_study, solve

TARGETS = {row["study"]: row for row in rows_of(DATA / "targets.csv")}
PLANNING = {row["study"]: row for row in rows_of(DATA / "planning_targets.csv")}
STANDARD = {row["study"]: row for row in rows_of(DATA / "benchmark_targets.csv")}

# With its budget, where the default would take more than a few seconds.
QUICK = {
    "ieee118-cost": None,
    "ieee30-cost": None,
    "ieee30-cost-cupfc": None,
    "ieee30-cost-cupfc-at-1-3": None,
    "ieee30-cost-stepped": None,
    "ieee30-emission": None,
    "ieee30-hybrid": 24,
    "ieee30-multifuel": None,
    "ieee30-res-a-vd": None,
    "ieee30-res-a-weighted": None,
    "ieee30-secure-nine-sssc": 14,
    "ieee30-stable-loss-upfc": None,
    "ieee30-valve": None,
    "ieee30-weighted": None,
    "ieee30-wide-cost-lindex": None,
    "ieee30-wind-cost-facts": 250,
    "ieee57-loadability-statcom": None,
    "ieee57-loss": None,
    "ieee57-stable-cost-upfc": None,
    "saadat26-cost": None,
    "saadat26-zones": 40,
    **dict.fromkeys(STANDARD),
}


def assert_meets_target(name, result):
    """From both sides: a value well below the best known one points to a missing constraint."""
    best, tolerance = (
        float((TARGETS | PLANNING | STANDARD)[name][key]) for key in ("best_known", "tolerance")
    )
    assert (result.status, result.violations) == ("feasible", [])
    assert result.objective == pytest.approx(best, abs=tolerance)


@pytest.mark.parametrize("name", QUICK)
def test_meets_the_target(name):
    assert_meets_target(name, solved(name, budget=QUICK[name]))


def test_the_casadi_back_end_meets_the_hybrid_target():
    result = solve("ieee30-hybrid", budget=QUICK["ieee30-hybrid"], backend="casadi")
    assert result.options["backend"] == "casadi"
    assert_meets_target("ieee30-hybrid", result)


def test_the_subset_covers_every_facts_device_and_term():
    studies = [load_study(name) for name in QUICK]
    facts = set(KINDS) - {"battery", "uprate", "circuit"}  # which no paper's study has
    assert {group.device.kind for study in studies for group in study.devices} == facts
    assert {term for study in studies for term in study.weights} == {*TERMS, "loadability"}


def test_every_target_has_a_bundled_study_that_loads_from_any_folder(tmp_path):
    assert set(bundled_studies()) == set(TARGETS | PLANNING | STANDARD)
    for name, target in TARGETS.items():
        study = load_study(shutil.copy(bundled_studies()[name], tmp_path))
        kinds = [g.device.kind for g in study.devices for _ in range(g.count)]
        assert sorted(kinds) == sorted(target["sites"].split()[::2]), name
