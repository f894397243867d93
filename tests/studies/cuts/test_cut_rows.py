"""The rows that the optimiser gets, against finite differences of the whole chain."""

import numpy as np
import pytest

from factsopf.data.derived.states import in_scenario
from factsopf.data.settings import OperatingPoint
from factsopf.solvers.flow.single import case_settings, run_flow
from factsopf.studies import load_study
from factsopf.studies.cuts.limits.entries import FLOW, KINDS, LimitEntries
from factsopf.studies.cuts.limits.penalties import Pricing
from factsopf.studies.cuts.outages.analysis import analysis_of
from factsopf.studies.cuts.outages.cut_rows import CutBuilder
from factsopf.studies.cuts.outages.records import BaseCase

DEVICE = {"kind": "tcsc", "at": ["2-6"], "responds": False}
SECURITY = {"branches": [1, 13, 36], "generators": [2], "rating": 0.6}


@pytest.fixture(scope="module")
def study():
    with pytest.warns(match="tighter"):
        return load_study("ieee30-cost", changes={"security": SECURITY}, devices=[DEVICE])


def analysis_at(study, step):
    """A step of that length along one fixed direction, in every kind of control."""
    rng = np.random.default_rng(0)
    settings = case_settings(in_scenario(study, study.planning.scenarios[0]))
    mw = np.array([0, 48, 25, 20, 18, 20]) + step * rng.normal(0, 100, 6)
    voltage = settings.generator_voltage + step * rng.normal(0, 0.3, 6)
    taps, banks = settings.taps + step * rng.normal(0, 1, 4), 2 + step * rng.normal(0, 30, 9)
    flat = run_flow(study, settings).voltage[0]
    device = {"compensation": 0.2 + step}
    operation = OperatingPoint(mw, voltage, settings.generator_mvar, taps, banks, (device,), flat)
    return analysis_of(study, BaseCase(0, (5,), operation), None)


@pytest.mark.parametrize("outage", range(4))
def test_a_cut_has_the_value_and_the_slope_of_its_limit(study, outage):
    here, step = analysis_at(study, 0.0), 1e-5
    limits = here.monitored.entries(here.engine.alone(outage), {}, every=True).limit.tolist()
    cuts = CutBuilder(here, 1000).rows(outage, {}, limits, 0.0).cuts
    assert len(cuts) > 3

    def both(analysis):
        actual = analysis.monitored.excesses(
            analysis.engine.alone(outage), {}, [c.limit for c in cuts]
        )
        return np.array([actual, [cut.at(analysis.values, {}) for cut in cuts]])

    actual, told = both(here)
    assert told == pytest.approx(actual, abs=1e-9)
    actual, told = (both(analysis_at(study, step)) - both(analysis_at(study, -step))) / (2 * step)
    assert np.abs(actual).max() > 0.1 and told == pytest.approx(actual, abs=2e-3)


def test_base_case_terms_carry_most_of_a_flows_slope_by_themselves(study):
    here, there = analysis_at(study, 0.0), analysis_at(study, 0.02)
    entries = here.monitored.entries(here.engine.alone(0), {})
    limit = int(entries.limit[np.where(entries.kind == FLOW, entries.excess, -1).argmax()])
    (cut,) = CutBuilder(here, 0).rows(0, {}, [limit], 0.0).cuts
    (before,), (after,) = (
        s.monitored.excesses(s.engine.alone(0), {}, [limit]) for s in (here, there)
    )
    assert len(cut.excess.numbers) <= 6
    assert cut.at(there.values, {}) - before == pytest.approx(after - before, rel=0.25)


def test_a_pooled_cuts_penalty_is_that_of_its_members():
    pricing = Pricing(1e6, overload=10.0, steps=((0.02, 5.0),))
    excess, likelihoods = np.array([0.05, 0.01, -0.004, -0.02]), np.array([1, 2, 1, 3.0])
    members = LimitEntries(np.arange(4), np.full(4, KINDS + FLOW), excess, excess, excess)
    penalty = pricing.pooled(members, likelihoods, 0.3)
    for change in (-0.05, 0.0, 0.3):
        beyond = np.maximum(excess + change, 0)
        summed = 10 * likelihoods @ (beyond + 4 * np.maximum(beyond - 0.02, 0))
        assert penalty.at(change) == pytest.approx(summed, abs=1e-9)
