"""What version 0.7.0 stored of studies with outages, before the default response changed."""

import io
import shutil
import warnings
from dataclasses import replace

import numpy as np
import pytest
from released_planning import FOLDER, SHEDDING, study_of
from support import DATA, rows_of

from factsopf.cli import main
from factsopf.data.files.bundled import bundled_studies
from factsopf.data.network import BranchShunt
from factsopf.reports.terminal import show
from factsopf.studies import InputError, InputWarning, load_result, load_study, solve
from factsopf.studies.input_hash import input_hash

pytestmark = pytest.mark.filterwarnings("ignore:.*\\.raw")  # how such files are read

STEP = r'add `response = "textbook"` under \[security\]'


def textbook(name, **security):
    return study_of(name, response="textbook", **security)


def test_a_checkpoint_resumes_without_a_solve_once_the_study_says_textbook(released, no_solves):
    no_solves()
    result = solve(textbook("secure"), **released("secure"))
    assert result.objective == pytest.approx(2130.252174, abs=1e-6)


def test_without_the_key_the_refusal_names_the_step(released, tmp_path):
    with pytest.raises(InputError, match=f"cannot resume.*{STEP}"):
        solve(study_of("secure"), **released("secure"))
    finished = shutil.copytree(FOLDER / "solve", tmp_path / "finished")
    with pytest.raises(InputError, match=f"cannot resume.*{STEP}"):
        solve(study_of("secure"), checkpoint=finished, resume=True)


@pytest.mark.parametrize("name", ["secure", "likely"])
def test_another_textbook_study_is_still_refused(name, released):
    with pytest.raises(InputError, match=r"a run with another study\. If only factsopf"):
        solve(textbook(name, rating=1.1), **released(name))


@pytest.mark.parametrize(
    ("name", "then"), [("load_bus", 2227.746262), ("reactor", 1.178452), ("likely", 2227.746262)]
)
def test_results_from_before_a_rule_changed_are_done_again(name, then, released):
    study, options = textbook(name), released(name)
    fresh = solve(study, backend="casadi")
    assert abs(fresh.objective - then) > 1e-5 * then
    with pytest.warns(InputWarning, match="done again"):
        assert solve(study, **options).objective == fresh.objective
    journal = options["checkpoint"] / "checkpoint.jsonl"
    written = journal.read_bytes()
    with pytest.warns(InputWarning, match="done again"):
        assert solve(study, **options).objective == fresh.objective
    assert journal.read_bytes() == written  # what it had added was reused


def test_a_new_checkpoint_of_such_a_study_resumes_as_any_other(tmp_path, no_solves):
    first = solve(textbook("likely"), checkpoint=tmp_path)
    no_solves()
    with warnings.catch_warnings():
        warnings.simplefilter("error", InputWarning)
        again = solve(textbook("likely"), checkpoint=tmp_path, resume=True)
    assert again.objective == first.objective


def test_a_planning_result_opens_and_is_redrawn(tmp_path):
    folder = shutil.copytree(FOLDER / "solve", tmp_path / "old")
    old = load_result(folder)
    assert old.input_hash == input_hash(textbook("secure"))
    assert old.states.shed_mw.sum() == pytest.approx(11.304626)
    assert main(["report", str(folder)]) == 0
    assert "11.3" in (folder / "report.html").read_text("utf-8")


def test_a_screening_opens_and_is_shown():
    old, printed = load_result(FOLDER / "outages"), io.StringIO()
    assert old.states.outage.tolist()[1:] == ["branch 1", "branch 2", "branch 3"]
    show(old.summary, printed)
    assert "branch 3 (1-3)" in printed.getvalue()


def test_a_screening_gets_a_page_from_its_states_alone(tmp_path):
    folder = shutil.copytree(FOLDER / "outages", tmp_path / "old")
    (folder / "buses.csv").write_text("someone,else's\n")
    assert main(["report", str(folder)]) == 0
    assert "Limits broken most often" in (folder / "report.html").read_text("utf-8")
    assert "branch 3" in (folder / "figure-outage-loading.svg").read_text("utf-8")


def test_a_study_that_means_the_same_keeps_its_hash():
    stored = {row["source"]: row["input_hash"] for row in rows_of(FOLDER / "hashes.csv")}
    found = {}
    for source in stored:
        if source in bundled_studies():
            found[source] = input_hash(load_study(source))
        else:
            study = load_study(DATA / source, changes={"objective": {"loss": 1}})
            found[source] = input_hash(study)
    assert found == stored


def with_network(study, **fields):
    return replace(study, network=replace(study.network, **fields))


def with_security(study, **fields):
    security = replace(study.security, **fields)
    return replace(study, planning=replace(study.planning, security=security))


def test_whatever_changes_the_answer_changes_the_hash():
    study = study_of("secure")
    first, *others = study.security.outages
    variants = [
        study,
        textbook("secure"),
        with_security(study, pickup=(1.0, 2.0)),
        with_security(study, pickup_within="area"),
        with_security(study, overload_steps=((2.0, 5.0),)),
        with_security(study, outages=(replace(first, probability=0.1), *others)),
        with_security(study, outages=(replace(first, buses=(1,)), *others)),
        with_security(study, outages=(replace(first, capacitors=(1,)), *others)),
        with_network(study, current_ratings=True),
        with_network(study, emergency_voltage=np.tile([0.8, 1.2], (3, 1))),
        with_network(study, branch_shunts=(BranchShunt(0, 0, 0.0, -5.0),)),
        with_network(textbook("secure"), branch_shunts=(BranchShunt(0, 0, 0.0, -5.0),)),
        replace(study, devices=(replace(study.devices[0], responds=False),)),
    ]
    assert len(set(map(input_hash, variants))) == len(variants)


def test_what_a_study_does_not_use_leaves_its_hash_alone():
    study = textbook("reactor", branches=[1])  # the reactor is on branch 2
    assert study.network.branch_shunts and study.network.emergency_voltage is not None
    bare = with_network(study, branch_shunts=(), emergency_voltage=None)
    assert input_hash(study) == input_hash(bare)

    def hashes(weights):
        study = replace(textbook("likely"), weights=weights)
        outages = tuple(replace(outage, probability=0.0) for outage in study.security.outages)
        return {input_hash(study), input_hash(with_security(study, outages=outages))}

    assert (len(hashes({"fuel_cost": 1})), len(hashes(SHEDDING))) == (1, 2)
