"""What the summary says of devices and of binding limits."""

import io
import re

import pytest
from solutions import solved
from support import DATA, ONE_OF_EACH, reproduced

from factsopf.models.devices import SVC, Reading
from factsopf.reports.terminal import show
from factsopf.reports.text.outlines import outline_of
from factsopf.reports.text.shared.violations import violation_sections
from factsopf.solvers.flow.limits import ratings_reached
from factsopf.studies import load_result, load_study, solve
from factsopf.studies.results.records.commands import summary_from
from factsopf.studies.results.records.state import BindingLimit, Violation


def placed(device, **changes):
    return solved(load_study("ieee30", devices=[device], changes=changes))


def printed(summary):
    show(summary, file := io.StringIO())
    return " ".join(file.getvalue().split())


def test_a_upfc_that_absorbs_says_so_and_its_mvar_balance_in_pypower(tmp_path):
    result = placed(ONE_OF_EACH["upfc"] | {"shunt_voltage": [0.9, 0.99]})
    (device,), peer = result.devices, reproduced(result, tmp_path)
    lines = peer["branch"][:41][peer["branch"][:41, 10] > 0]
    from_bus = -lines[lines[:, 0] == 6, 14].sum() - lines[lines[:, 1] == 6, 16].sum()  # no load
    in_x = {
        part: 0.1 * (device[f"{part}_converter_mva"] / device[source]) ** 2 / 100
        for part, source in (("series", "vse"), ("shunt", "vsh"))
    }
    at_terminal = device["shunt_converter_mvar"] - in_x["shunt"]
    added = at_terminal + device["series_converter_mvar"] - in_x["series"]
    assert device["shunt_mvar"] == pytest.approx(at_terminal) and at_terminal < -20
    assert device["q_mvar"] - from_bus == pytest.approx(added, abs=1e-5)
    text = printed(result.summary)
    assert f"Absorbs {-at_terminal:.2f} Mvar at bus 6" in text
    assert "It is at its rating: Vsh 0.99 p.u." in text and "Vse and Vsh are the source" in text
    assert f"{device['shunt_converter_mvar']:.3f} {device['shunt_converter_mva']:.3f}" in text


@pytest.mark.parametrize("kind", ["upfc", "cupfc"])
def test_the_converters_add_up_to_the_size(kind):
    (device,) = placed(ONE_OF_EACH[kind]).devices
    parts = [mva for name, mva in device.items() if name.endswith("_converter_mva")]
    assert len(parts) == len(kind) - 2 and sum(parts) == pytest.approx(device["size_mva"])


@pytest.mark.parametrize(
    ("device", "words"),
    [
        (
            {"kind": "svc", "at": [21], "mvar": [-9, -8]},
            r"Absorbs 8\.\d+ Mvar, as a susceptance of -8",
        ),
        ({"kind": "statcom", "at": [21], "mvar": [0, 2]}, r"Supplies 2\.\d+ Mvar.* setting 2 Mvar"),
        (
            {"kind": "tcsc", "at": ["2-5"], "compensation": [-0.3, -0.2]},
            r"Adds 20\.00% to the line",
        ),
        ({"kind": "tcps", "at": ["2-6"], "degrees": [2, 5]}, r"Delays the phase by 2\.000°"),
        ({"kind": "sssc", "at": ["2-5"]}, r"Puts a voltage Vse = .* which cancels \d"),
        ({"kind": "cupfc", "at": ["3-4"]}, r"Mvar at the line's midpoint.* Psp is the power"),
    ],
    ids=lambda value: value["kind"] if isinstance(value, dict) else "",
)
def test_each_kind_has_its_words_and_its_size(device, words):
    text = printed(placed(device).summary)
    assert re.search(words, text) and re.search(r"[\d)], [\d.]+ MVA", text)
    assert re.search(r"against [\d.]+ (MW )?without devices", text)


def test_a_device_that_idles_at_0_is_not_at_its_rating():
    result = placed({"kind": "svc", "at": [21], "mvar": [-10, 0]})
    assert result.device_effects[0]["at_rating"] == []
    assert "Exchanges no Mvar" in printed(result.summary)


@pytest.mark.parametrize(
    ("mvar", "reached"), [(29.982, {"mvar": 30}), (29.9, {}), (-30, {"mvar": -30})]
)
def test_a_rating_counts_as_reached_where_ipopt_stops_just_short(mvar, reached):
    assert ratings_reached({"mvar": Reading(mvar, -30, 30)}, 100) == reached


def test_a_users_kind_is_described_by_what_the_power_flow_finds_and_is_not_priced():
    class Bank(SVC):
        kind = "bank"

    device = {"kind": "bank", "at": [21], "mvar": [0, 2]}
    result = solve(load_study("ieee30", devices=[device], kinds=[Bank]))
    supplied = 2 * result.buses.vm[21] ** 2
    assert f"Supplies {supplied:.2f} Mvar. Settings: mvar 2.000" in printed(result.summary)
    assert [b["price"] for b in result.binding if b["kind"] == "mvar"] == [None]


def test_a_rating_that_is_reached_only_after_an_outage_is_told(monkeypatch):
    planning = {
        "objective": {"fuel_cost": 1, "shedding": 10},
        "security": {"response": "textbook", "branches": [36]},
        "limits": {"load_voltage": [0.95, 1.05]},
    }
    result = placed({"kind": "statcom", "at": [30], "mvar": [-10, 8]}, **planning)
    (effect,) = result.device_effects
    assert (effect["at_rating"], effect["states_at_rating"]) == ([], 1)
    told = "It is at its rating in 1 of the 2 states, after the loss of branch 36."
    assert told in printed(result.summary)


def test_a_released_result_is_described_too():
    assert "SVC at bus 30 Acts as a susceptance of" in printed(
        load_result(DATA / "format1").summary
    )


def test_binding_limits_are_grouped_and_ranked_by_what_one_percent_is_worth():
    def limit(kind, where, value, unit, price):
        return BindingLimit(
            kind=kind, where=where, value=value, limit=value, unit=unit, price=price
        )

    binding = [limit("voltage", f"bus {k}", 1.06, "p.u.", 5e4 - k) for k in range(30)]
    binding += [limit("flow", f"branch {k} (1-2)", 100 * k, "MVA", 90 - k) for k in range(1, 14)]
    summary = solved("ieee30").summary.model_copy(update={"binding": binding})
    flows, voltages = (s for s in outline_of(summary).sections if s.title.startswith("Binding"))
    assert flows.rows[0] == ["branch 13 (1-2)", "1,300 MVA", "1,001", "77.00"]
    assert voltages.title.endswith("voltages: 30") and voltages.rows[0][2] == "530.0"
    assert all(f"branch {k} (1-2)" in printed(summary) for k in range(1, 14))


def test_many_broken_limits_of_one_kind_do_not_hide_another():
    def broken(kind, amount):
        return Violation(kind=kind, where="", value=1, limit=1, unit="", amount=amount, message="")

    many = [broken("reactive output", mvar) for mvar in range(1, 40)] + [broken("voltage", 0.1)]
    (section,) = violation_sections(many)
    assert [(row[1], row[4].strip()) for row in section.rows[:2]] == [
        ("reactive output", "39.0"),
        ("voltage", "0.100"),
    ]


def test_a_devices_name_has_its_size_where_the_result_has_one():
    keys = placed(ONE_OF_EACH["upfc"]).to_dict()

    def name(size_mva):
        keys["devices"][0]["size_mva"] = size_mva
        return outline_of(summary_from(keys)).sections[0].rows[0][0].replace("\xa0", " ")

    assert name(None) == "UPFC on line 6-7 (branch 9)"
    assert name(12.3) == "UPFC on line 6-7 (branch 9), 12.3 MVA"


def test_a_binding_limit_is_grouped_by_its_kind_and_not_by_its_wording():
    summary = placed(ONE_OF_EACH["upfc"]).summary
    binding = [
        BindingLimit(kind=kind, where=where, value=1, limit=1, unit="", price=None)
        for kind, where in (
            ("upper capability curve", "the unit at bus 2"),
            ("bridge power", "generator-side UPFC"),
            ("vsh", summary.devices[0].where),
        )
    ]
    sections = outline_of(summary.model_copy(update={"binding": binding})).sections
    assert {s.title: s.rows[0][0] for s in sections if s.title.startswith("Binding")} == {
        "Binding limits on devices: 1": "UPFC 6-7, Vsh",
        "Binding limits on generators' Mvar: 1": "the unit at bus 2, upper capability curve",
        "Binding limits on bridge power: 1": "generator-side UPFC, bridge power",
    }
