"""Rounds of cuts with workers, checkpoints, time limits and only some outages run."""

import logging

import pytest
from peer_security import assert_confirmed, total
from solutions import solved

from factsopf.studies import load_study, solve
from factsopf.studies.cuts import rounds
from factsopf.studies.operation.worker import Worker
from factsopf.studies.running.stop import Stop

WIDER = {"rating": 1.2, "voltage": [0.9, 1.1]}
STUDY = load_study("ieee30-cost", changes={"security": {"branches": "all", **WIDER}})


@pytest.fixture(scope="module")
def plan():
    changes = {
        "objective": {"fuel_cost": 1, "shedding": 10, "investment": 1},
        "scenarios": [
            {"name": "usual", "hours": 7760},
            {"name": "peak", "hours": 1000, "load_scale": 1.1},
        ],
        "security": {"branches": [36, 37], "voltage": [0.93, 1.1]},
    }
    device = {"kind": "statcom", "at": [30], "cost": {"per_mva": 150_000}}
    return load_study("ieee30", changes=changes, devices=[device])


def assert_same(one, other):
    assert one.objective == other.objective and one.devices == other.devices
    assert one.states.equals(other.states) and one.buses.equals(other.buses)


@pytest.mark.slow
def test_workers_give_the_same_to_the_last_digit(plan):
    assert_same(solve(plan, workers=2), solved(plan))


def test_a_run_resumes_with_the_jobs_that_it_finished(plan, tmp_path, monkeypatch):
    whole = solved(plan)

    def interrupt(done, _):
        if done > whole.inner_solves // 2:
            raise SystemExit

    with pytest.raises(SystemExit):
        solve(plan, checkpoint=tmp_path, progress=interrupt)
    assert_same(solve(plan, checkpoint=tmp_path, resume=True), whole)
    monkeypatch.setattr(Worker, "__call__", lambda *_: pytest.fail("a job was done again"))
    assert_same(solve(plan, checkpoint=tmp_path, resume=True), whole)


def test_each_round_is_logged(caplog):
    with caplog.at_level(logging.INFO, "factsopf.security"):
        result = solve(STUDY)
    assert len(caplog.messages) == len(result.security["rounds"]) > 2
    assert caplog.messages[0].startswith("round 1: objective 800.411")


def test_a_time_limit_leaves_the_best_point_that_was_judged(monkeypatch, tmp_path):
    """The clock is made to run out in the second round."""
    seen, logged = [], rounds.Rounds._logged
    monkeypatch.setattr(
        rounds.Rounds, "_logged", lambda own, now: seen.append(now) or logged(own, now)
    )
    monkeypatch.setattr(Stop, "seconds_left", property(lambda _: 1e6 if len(seen) < 2 else -1.0))
    result = solve(STUDY, time_limit=1e6)
    assert len(seen) == 2 and result.search["cut_short"] == "time limit"
    assert result.objective == pytest.approx(seen[1].objective, abs=1e-4)
    result.save(tmp_path, report=False)
    is_secure = total(assert_confirmed(tmp_path, **WIDER), "overload_mva") < 1e-4
    assert is_secure == (result.status == "feasible")


def test_a_job_that_ran_out_of_time_is_done_in_full_on_resuming(plan, tmp_path):
    hurried = solve(plan, checkpoint=tmp_path, time_limit=1e-3)
    assert (
        hurried.search["cut_short"] == "time limit" and hurried.objective > solved(plan).objective
    )
    assert_same(solve(plan, checkpoint=tmp_path, resume=True), solved(plan))


def test_rounds_on_some_outages_end_with_all_of_them_run(monkeypatch, tmp_path):
    whole = solved(STUDY)
    monkeypatch.setattr("factsopf.studies.cuts.estimate._LARGE", 0)
    result = solve(STUDY)
    assert min(own["outages"] for own in result.security["rounds"]) < 41
    assert result.objective == pytest.approx(whole.objective, rel=1e-4)
    result.save(tmp_path, report=False)
    assert total(assert_confirmed(tmp_path, **WIDER), "overload_mva") < 1e-4
