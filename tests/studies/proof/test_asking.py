"""`prove=True` in each command: what it says, how it stops, and what it refuses."""

import logging
import signal

import pytest
from own_rules import bounded, effort
from support import DATA

from factsopf.models.devices import SVC
from factsopf.studies import InputError, bound, check, load_result, load_study, solve
from factsopf.studies.proof import prove
from factsopf.studies.proof.placements import Placements

WIDE_LOSS = 2.8290313
FEW = load_study("ieee30-cost", devices=[{"kind": "cupfc", "at": ["3-4", "6-7", "2-5", "9-10"]}])


def timeless(proof):
    return {key: value for key, value in proof.items() if key != "seconds"}


def test_says_that_every_other_site_is_ruled_out(tmp_path):
    result = solve("ieee30-cost-cupfc", prove=True)
    proof = result.proof
    words = "No plan is better by more than 0.0017%. All 36 other sites are ruled out."
    assert proof["statement"] == words
    assert result.gap_percent <= 0.0017
    assert (proof["ruled_out"], proof["other_placements"], proof["reasons"]) == (36, 36, [])
    first, *others = proof["sites"]
    assert (first["devices"][0]["at"], first["bound"]) == ("3-4", result.bound)
    assert min(place["bound"] for place in others) > result.objective

    result.save(tmp_path)
    assert load_result(tmp_path).proof == proof
    page = (tmp_path / "report.html").read_text("utf-8")
    assert words in page
    assert "--gap 0.01 --prove" in page
    assert "proven limit" in (tmp_path / "figure-sites.svg").read_text("utf-8")


def test_sites_that_tie_are_not_ruled_out(case_file):
    case = case_file("mpc.branch(42, :) = mpc.branch(5, :)")
    result = solve(load_study(case, devices=[{"kind": "upfc", "at": [5, 42]}]), prove=True)
    assert result.proof["statement"].endswith("The other site is not ruled out.")
    assert result.proof["relaxations"] == 2


def test_rivals_are_ruled_out_even_if_the_plain_bound_meets_the_gap():
    assert bound(FEW, prove=True, gap=5).proof["ruled_out"] == 3


def test_placements_leave_out_only_repeats_and_conflicts():
    lines = {"at": [1, 2, 3, 4]}
    kinds = [{"kind": "tcsc", "count": 2}, {"kind": "tcps"}, {"kind": "upfc"}]
    study = load_study("ieee30", devices=[kind | lines for kind in kinds])
    assert len(set(Placements(study).complete(99))) == 4 * 3 * 3
    assert Placements(study).complete(35) is None


def test_a_wider_gap_takes_less_and_a_narrower_more():
    wide, narrow = (bound("ieee30-wide-loss", prove=True, gap=gap) for gap in (1, 0.3))
    assert wide.proof["relaxations"] < narrow.proof["relaxations"]
    assert narrow.gap_percent <= 0.3 < wide.gap_percent <= 1
    assert bound("ieee30-wide-loss").bound < wide.bound < narrow.bound < WIDE_LOSS


def test_a_claim_that_the_plain_bound_lets_by_is_impossible():
    assert check("ieee30-cost", claim=800.3).verdict == "needs settings"
    assert check("ieee30-cost", claim=800.3, prove=True).verdict == "impossible"
    assert check("ieee30-cost", claim=800.4111, prove=True).verdict == "attainable"


def test_it_goes_past_the_gap_to_settle_a_claim():
    result = check("ieee30-cost", claim=800.405, prove=True)
    assert result.verdict == "impossible"
    assert 800.405 < result.bound < result.optimum


def test_an_infeasible_study_makes_every_claim_impossible():
    study = DATA / "bad" / "tight_line.m"
    assert bound(study, prove=True).status == "infeasible"
    assert check(study, claim=1e9, prove=True).verdict == "impossible"


def test_with_no_time_it_gives_the_plain_bound():
    result = bound("ieee30-wide-loss", prove=True, time_limit=1e-3)
    assert result.bound == bound("ieee30-wide-loss").bound
    assert (result.proof["cut_short"], result.proof["closed"]) == ("time limit", False)


def test_ctrl_c_gives_the_bound_so_far(tmp_path):
    def interrupt(done, most):
        assert done <= most
        if done == 12:
            signal.raise_signal(signal.SIGINT)

    result = solve("ieee30-wide-loss", prove=True, progress=interrupt)
    assert (result.proof["cut_short"], result.search["cut_short"]) == ("interrupted", None)
    assert 0.98 * WIDE_LOSS < result.bound < 0.999 * WIDE_LOSS
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_in_the_search_ends_the_proof_too():
    def interrupt(done, most):
        if done == 3:
            signal.raise_signal(signal.SIGINT)

    result = solve("ieee30-valve", prove=True, progress=interrupt)
    assert (result.proof["cut_short"], result.proof["relaxations"]) == ("interrupted", 0)


def test_the_default_effort_ends_it_alike_every_time(monkeypatch, caplog):
    monkeypatch.setattr(prove, "EFFORT", 0.4)
    with caplog.at_level(logging.INFO, "factsopf.proof"):
        one, other = (bound("ieee30-wide-loss", prove=True) for _ in range(2))
    assert timeless(one.proof) == timeless(other.proof)
    assert one.proof["cut_short"] == "effort"
    assert "time limit" in one.bound_note
    assert f"gap {one.gap_percent:.3g}%" in caplog.messages[-1]


def test_what_the_effort_cannot_finish_is_not_begun():
    study = load_study("ieee30", devices=[{"kind": "cupfc", "count": 3}])
    result = solve(study, prove=True, budget=3)
    assert (result.proof["relaxations"], result.bound) == (0, bound(study).bound)
    assert "minutes on one core" in result.bound_note


def test_many_devices_get_a_better_bound_than_the_plain_one(monkeypatch):
    monkeypatch.setattr(prove, "EFFORT", 0.5)
    result = solve("ieee30-res-large-loss-facts", prove=True, budget=5)
    assert bound("ieee30-res-large-loss-facts").bound + 0.05 < result.bound < 1.8182177
    assert "many placements" in result.bound_note


@pytest.mark.slow
def test_workers_change_nothing():
    alone, spread = (solve("ieee30-valve", prove=True, budget=1, workers=n) for n in (1, 2))
    assert timeless(alone.proof) == timeless(spread.proof)
    assert alone.proof["relaxations"] > 4


@pytest.mark.parametrize(
    ("study", "options", "reason", "least"),
    [
        ("ieee30-wide-cost-lindex", {}, "The L-index counts as 0.", 798.9),
        ("ieee30-cost", {"constraints": [bounded(1.5)]}, "constraints are left out", 800.39),
        ("ieee30-cost", {"terms": [effort]}, "nothing is known of the term effort", None),
        ("ieee30-res-a-vd", {}, "voltage deviation", 0.1),
    ],
)
def test_says_why_it_cannot_close(study, options, reason, least, monkeypatch):
    monkeypatch.setattr(prove, "EFFORT", 0.5)
    result = solve(study, prove=True, **options)
    assert not result.proof["closed"]
    assert reason in result.bound_note
    assert least < result.bound < result.objective if least else result.bound is None


def test_a_device_of_ones_own_gets_the_plain_bound():
    class Bank(SVC):
        kind = "bank"

        def declare(self, block, site, ends):  # so it may be anything
            return super().declare(block, site, ends)

    study = load_study("ieee30", kinds=[Bank], devices=["bank"])
    result = solve(study, prove=True, budget=4)
    assert result.bound == bound(study).bound
    assert "plain bound: it has no model of your own bank" in result.bound_note


def test_a_bus_without_a_voltage_limit_gets_the_plain_bound(case_file):
    result = solve(case_file("mpc.bus(7, VMAX) = Inf"), prove=True)
    assert result.bound < result.objective
    assert "bus 7 has no upper voltage limit" in result.bound_note


@pytest.mark.parametrize(
    ("command", "options", "words"),
    [
        (solve, {"gap": 1}, "gap: only a proof"),
        (bound, {"time_limit": 5}, "time_limit: only a proof"),
        (check, {"claim": 1, "workers": 2}, "workers: only a proof"),
        (solve, {"prove": True, "gap": -1}, "gap"),
        (bound, {"prove": True, "gap": float("nan")}, "gap"),
        (bound, {"prove": True, "time_limit": 0}, "time_limit"),
        (check, {"claim": 1, "prove": True, "workers": 0}, "workers"),
    ],
)
def test_refuses(command, options, words):
    with pytest.raises(InputError, match=words):
        command("ieee30", **options)
