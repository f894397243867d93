"""Scenarios, outages and prices, from a study file to their records."""

import re

import numpy as np
import pytest
from support import feeder

from factsopf.data import caps
from factsopf.data.errors import InputWarning
from factsopf.data.formats.reader import read_case
from factsopf.data.planning import DeviceCost, Economics, Planning
from factsopf.data.scenarios import Scenario
from factsopf.models.devices import KINDS
from factsopf.studies import InputError, bound, check, compare, load_study, new, rank
from factsopf.studies.loading.objectives import axes_of, weighing
from factsopf.studies.loading.options import extended
from factsopf.studies.loading.planning.security import every_branch_outage
from factsopf.studies.loading.sizing import suited_ratings

pytestmark = pytest.mark.filterwarnings("error::factsopf.data.errors.InputWarning")
RADIAL = feeder([1, 2], [0.01] * 2, [0.1] * 2, [0.3, 0.2], [(1, 0, 9, 1)])
WIND = "rated_mw = 20, scale = 9, shape = 2, cut_in = 3, rated_speed = 13, cut_out = 25, direct = 1"


def security(case="ieee30", scenarios=(), **keys):
    return load_study(case, changes={"security": keys, "scenarios": scenarios}).planning.security


def textbook(case="ieee30", **keys):
    return security(case, response="textbook", **keys)


def names(found):
    return [outage.name for outage in found.outages]


def test_a_plain_study_has_no_planning():
    assert load_study("ieee30-cost-cupfc").planning == Planning()


def test_scenarios(study_file):
    text = """economics = {rate = 0.05}
        [[scenarios]]
        [[scenarios]]
        name = "peak"
        hours = 10
        load_scale = 1.2
        branches_out = ["4-2", 1]
        [[scenarios.generators]]
        bus = 2
        mw = [30, 60]"""
    planning = load_study(study_file(text)).planning
    peak = Scenario("peak", 10, 1.2, min_mw=((1, 30),), max_mw=((1, 60),), branches_out=(0, 2))
    assert planning.listed == (Scenario("scenario 1"), peak)
    assert planning.economics == Economics(rate=0.05, years=20)


def test_an_empty_table_means_every_branch(study_file):
    found = load_study(study_file("[security]")).planning.security
    assert found == security(branches="All")
    assert (len(found.outages), found.left_out, found.response) == (41, (), "automatic")
    assert found == every_branch_outage(load_study("ieee30"))
    found = textbook()
    assert (len(found.outages), found.left_out) == (38, ("branch 13", "branch 16", "branch 34"))


@pytest.mark.parametrize("none", [[], "none"])
def test_generators_alone(none):
    assert names(security(branches=none, generators=[3, 1])) == ["generator 3", "generator 1"]


def test_all_generators_are_those_with_mw_to_lose(case_file):
    case = case_file("mpc.gen(3, [PMAX PMIN]) = 0; mpc.gen(4, GEN_STATUS) = 0")
    found = security(case, branches=["5-2"], generators="all")
    assert names(found) == ["branch 5", *(f"generator {row}" for row in (1, 2, 5, 6))]


def test_an_islands_only_unit(case_file):
    case = case_file("mpc.gen(2:6, GEN_STATUS) = 0")
    assert names(security(case, branches=[13], generators=[1])) == ["branch 13", "generator 1"]
    assert textbook(case, branches=[1], generators="all").left_out == ("generator 1",)
    with pytest.raises(InputError, match=r"generator 1 \(at bus 1\) is its island's only unit"):
        textbook(case, generators=[1])
    with pytest.raises(InputError, match=r"generator 2 \(at bus 2\) is out of service"):
        security(case, generators=[2])


def test_an_outage_that_splits_one_scenario_is_skipped_there():
    scenarios = [{}, {"name": "works", "branches_out": ["27-29"]}]
    assert security(scenarios=scenarios).skipped == ()
    found = textbook(scenarios=scenarios)
    assert found.left_out[3:] == ("branch 38 in works", "branch 39 in works")
    assert [(at, found.outages[k].name) for at, k in found.skipped] == [
        (1, "branch 38"),
        (1, "branch 39"),
    ]


def test_a_radial_network_has_no_textbook_outage():
    assert names(security(RADIAL)) == ["branch 1", "branch 2"]
    with pytest.raises(InputError, match="no outage is left: each of the 2 splits"):
        textbook(RADIAL)


def test_emergency_ratings(case_file):
    low = case_file("mpc.branch(2:4, RATE_C) = 1; mpc.branch(5, RATE_B) = -1")
    with pytest.raises(InputError, match=r"branch 5 \(2-5\): rateB is -1 MVA"):
        security(low, rating="rate_b")
    assert security(low, rating=1).rating == 1
    with pytest.warns(InputWarning, match="branch 2 .* rateC is 1 MVA.* 2 more") as caught:
        security(case_file("mpc.branch(2:4, RATE_C) = 1"))
    assert len(caught) == 1
    with pytest.warns(InputWarning, match="0.9 makes limits tighter"):
        security(rating=0.9)


def test_a_corrective_control_that_the_study_lacks():
    with pytest.warns(InputWarning, match='"taps" has no effect'):
        assert security(corrective=["Taps", "voltages"]).corrective == ("voltages", "taps")


REFUSED = {
    "scenarios = [{name = 'a'}, {name = 'a '}]": "scenarios[2]: scenarios[1] is named 'a' too",
    "scenarios = [{hours = 0}]": "scenarios[1].hours: should be greater than 0",
    "scenarios = [{hour = 1}]": "did you mean 'hours'",
    f"scenarios = [{'{}, ' * 201}]": "there are 201, and the limit is 200",
    "scenarios = [{}]\nprofile = {file = 'a.csv'}": "keep one of them",
    "scenarios = [{branches_out = [37, 38]}]": "buses 29 and 30 would be cut off",
    "scenarios = [{generators = [{bus = 7, mw = [0, 1]}]}]": "generators[1]: bus 7 has no gen",
    "scenarios = [{generators = [{bus = 2, mw = [0, 1]}, {bus = 2, mw = [0, 1]}]}]": "twice",
    f"generators = [{{bus = 2, wind = {{{WIND}, reserve = 1, penalty = 1}}}}]\n"
    "scenarios = [{generators = [{bus = 2, mw = [0, 30]}]}]": "outside 0..20 (rated_mw)",
    "generators = [{bus = 2, prohibited_mw = [[30, 50]]}]\n"
    "scenarios = [{generators = [{bus = 2, mw = [35, 45]}]}]": "covers the unit's whole range",
    "profile = {file = 'a.csv'}": "a.csv: no such file",
    "profile = {file = 'a.csv', representative = 201}": "less than or equal to 200",
    "security = {branches = [13], response = 'textbook'}": "(9-11) splits the network: bus 11",
    "security = {branches = [38], response = 'textbook'}\n"
    "scenarios = [{name = 'w', branches_out = [37]}]": "scenario 'w'",
    "security = {branches = [1, '2-1']}": "branch 1 (1-2) is listed twice",
    "security = {branches = [42]}": "security.branches: the case has no branch 42",
    "security = {branches = []}": "there is no outage",
    "security = {generators = [13]}": "1 to 6, not bus numbers",
    "security = {generators = [2, 2]}": "generator 2 (at bus 2) is listed twice",
    "security = {rating = -1}": "security.rating: expected",
    "security = {rating = true}": "security.rating: expected",
    "security = {redispatch = 10}": "security.redispatch: should be less than or equal to 1",
    "security = {corrective = ['tap']}": "did you mean 'taps'",
    "devices = [{kind = 'svc', cost = 5}]": "devices[1].cost: expected a table",
    "devices = [{kind = 'svc', cost = {per_mvar = 5}}]": "did you mean 'per_mva'",
    "objective = {investment = 1}": "there is no device to invest in",
    "objective = {investment = 1}\ndevices = [{kind = 'svc'}]": "the svc has no cost, and",
    "objective = {investment = 1}\ndevices = [{kind = 'svc', cost = {}}]": "no cost above 0",
    "objective = {shedding = 1}": "add [security]",
    "objective = {overload = 1}": "objective.overload: it counts only after an outage",
    "objective = {voltage_excess = 1}": "objective.voltage_excess: it counts only after",
    "security = {response = 'auto'}": "should be 'automatic' or 'textbook'",
    "security = {response = 'textbook', pickup = 'a.inl'}": "pickup cannot go with response",
    "security = {response = 'textbook', pickup_within = 'area'}": "pickup_within cannot go with",
    "security = {pickup = 'a.inl'}": "security.pickup: ",
    "security = {pickup_within = 'zone'}": "should be 'island' or 'area'",
    "security = {subsystems = 'a.sub'}": "there is no `file`",
    "security = {exept = [1]}": "did you mean 'except'",
    "security = {except = [42]}": "security.except: the case has no branch 42",
    "security = {except = ['Branch 4']}": "no outage is named 'Branch 4'; did you mean 'branch 4'",
    "security = {branches = [1, 2], except = [3]}": "no outage takes branch 3 (2-4) alone",
    "security = {branches = [1], except = ['1-2']}": "it sets every outage aside",
    "security = {overload_steps = [2, 5]}": "expected pairs of MVA and factor",
    "security = {overload_steps = [[5, 2], [5, 9]]}": "the MVA must rise",
    "security = {overload_steps = [[2, 9], [5, 3]]}": "but 3 follows 9",
    "security = {overload_steps = [[2, 0.5]]}": "the factors must rise from 1",
    "devices = [{kind = 'svc', responds = 'no'}]": "devices[1].responds: should be a valid boolean",
    "limits = {line_ratings = 'amps'}": "should be 'mva' or 'current'",
    "capacitors = {buses = 'case'}": "the switched shunts of a PSS/E RAW case",
    "capacitors = {buses = 'all'}": 'expected "case" or a list',
    "capacitors = {buses = 'case', mvar = [0, 5]}": "mvar cannot go with",
    "capacitors = {buses = [10]}": "the key 'mvar' is missing",
}


@pytest.mark.parametrize("text", REFUSED, ids=REFUSED.values())
def test_refused(study_file, text):
    with pytest.raises(InputError, match=r"study1\.toml: ") as error:
        load_study(study_file(text))
    assert REFUSED[text] in str(error.value)


@pytest.mark.parametrize(("cap", "cause"), [("MAX_OUTAGES", "41 outages"), ("MAX_STATES", "84")])
def test_limits(monkeypatch, cap, cause):
    monkeypatch.setattr(caps, cap, 37)
    with pytest.raises(InputError, match=f"security: .*{cause}.* the limit is 37"):
        security(scenarios=[{}, {}])


def test_loadability_needs_a_load(case_file):
    with pytest.raises(InputError, match="no load to scale"):
        load_study(case_file("mpc.bus(:, [PD QD]) = 0"), changes={"objective": {"loadability": 1}})


def test_only_groups_of_one_cost_are_merged():
    devices = [{"kind": "svc", "cost": {"fixed": fixed}} for fixed in (1, 2, 1)]
    study = load_study("ieee30", changes={"objective": {"investment": 1}}, devices=devices)
    groups = [(group.count, group.cost) for group in study.devices]
    assert groups == [(2, DeviceCost(fixed=1)), (1, DeviceCost(fixed=2))]


@pytest.mark.parametrize("key", ["cost", "responds", "count"])
def test_a_users_rating_cannot_have_the_name_of_a_key_of_every_device(key):
    kind = type("Mine", (KINDS["svc"],), {"kind": "mine", "__annotations__": {key: float}, key: 1})
    with pytest.raises(InputError, match=f"`{key}` is a key of every device.*rename that field"):
        load_study("ieee30", devices=["mine"], kinds=[kind])


def test_only_groups_that_respond_alike_are_merged():
    devices = [{"kind": "svc"}, {"kind": "svc", "responds": np.False_}, {"kind": "svc"}]
    groups = load_study("ieee30", devices=devices).devices
    assert [(group.count, group.responds) for group in groups] == [(2, True), (1, False)]


def test_except_takes_branches_and_names():
    found = security(generators=[2, 3], **{"except": ["generator 3", "4-2", 1, "branch 1"]})
    assert found.set_aside == ("branch 1", "branch 3", "generator 3")
    assert len(found.outages) == 40 and not set(found.set_aside) & set(names(found))
    assert textbook(**{"except": [13]}).left_out == ("branch 16", "branch 34")


def test_a_front_keeps_the_prices_of_outages():
    weights = {"fuel_cost": 1, "shedding": 9, "overload": 5, "voltage_excess": 7}
    study = load_study("ieee30", changes={"objective": weights, "security": {}})
    front = weighing(study, axes_of(study, "loss,overload"))
    assert front.weights == {"loss": 1, "overload": 1, "shedding": 9, "voltage_excess": 7}


@pytest.mark.parametrize("name", ["shedding", "overload", "voltage_excess"])
def test_weights_take_planning_terms_and_no_term_of_a_users_takes_their_names(name):
    def term(m):
        return m.pg[1]

    term.__name__ = name
    plain = load_study("ieee30")
    assert extended(plain, (), (), {"loadability": 1})[0].weighs("loadability")
    with pytest.raises(InputError, match=rf"objective\.{name}"):
        extended(plain, (), (), {name: 1})
    with pytest.raises(InputError, match="a built-in term has that name; rename the function"):
        extended(plain, (), [term], None)


@pytest.mark.parametrize("command", [bound, check, compare, rank])
def test_commands_for_one_state_refuse_more(command):
    study = load_study("ieee30", changes={"scenarios": [{}], "security": {}})
    cause = rf"`{command.__name__}` .* has \[\[scenarios\]\] and \[security\]; `solve`"
    with pytest.raises(InputError, match=cause):
        command(study)


def test_a_new_study_offers_planning_and_every_kind(tmp_path):
    path = new("ieee30", tmp_path)
    text = re.sub(r"(?m)^# ", "", path.read_text("utf-8"))
    path.write_text(text, "utf-8")
    assert load_study(path).planning_parts == [
        "[[scenarios]]",
        "[security]",
        "a weight on shedding",
    ]
    assert set(re.findall(r'kind = "(\w+)"', text)) == set(KINDS)
    path.write_text(text.replace("## investment", "investment"), "utf-8")
    with pytest.raises(InputError, match="no cost above 0"):  # the placeholder is no price
        load_study(path)


def test_ratings_follow_the_size_of_the_network():
    small, large = suited_ratings(read_case(RADIAL)), suited_ratings(load_study("ieee118").network)
    assert (small.mvar, large.mvar) == (0.1, 200)
    assert small.series_voltage < large.series_voltage and small.reactance > large.reactance
