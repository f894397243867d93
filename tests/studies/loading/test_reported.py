"""Inputs of the kinds that users of other tools have reported, and limits that few would mean."""

import json
import re
import warnings
from runpy import run_path

import numpy as np
import pytest
from pypower.api import ppoption, runopf
from support import DATA, QUIET, feeder, rows_of

from factsopf.cli import main
from factsopf.studies import InputWarning, flow, load_study, solve

FOLDER = DATA / "reported"
TIGHT = {f"PDIPM_{name}TOL": 1e-10 for name in ("FEAS", "GRAD", "COMP", "COST")}
# For each `says` of expected.csv, our words.
SAYS = {
    "machine_at_type1.raw": r"type 1.*left out|left out.*type 1",
    "zero_x.raw": r"0\.0001 p\.u\.",
    "slack_without_unit.m": r"the unit at bus 2 takes the slack",
    "textbook.m": r"0\.9 to 1\.1",
    "version23.raw": r"older.*version 30",
    "dc_fed_load.raw": r"DC line",
}


def last_digit(text):
    return 10.0 ** -max(len(text.partition(".")[2]), 2)


@pytest.mark.parametrize("row", rows_of(FOLDER / "expected.csv"), ids=lambda row: row["file"])
def test_gives_the_right_values(row, capsys):
    path = str(FOLDER / row["file"])
    assert main(["flow", path, "--json"]) == int(row["exit"])
    out, err = capsys.readouterr()
    if row["says"]:
        (line,) = (line for line in err.splitlines() if re.search(SAYS[row["file"]], line))
        assert line.startswith("warning" if row["warns"] else "error")
    for key in ("min_voltage", "loss_mw"):
        if text := row[f"flow_{key}"]:
            assert json.loads(out)[key] == pytest.approx(
                float(text), abs=min(last_digit(text), 1e-5)
            )
    if text := row["opf_cost"]:
        assert main(["solve", path, "--json"]) == 0
        found = json.loads(capsys.readouterr().out)["objective"]
        if row["file"] in ("textbook.m", "pypower_style.py"):
            # The listed cost is PYPOWER's at its default tolerance, 0.0003 MW short of the load.
            peer = run_path(FOLDER / "pypower_style.py")["pypower_style"]
            assert runopf(peer(), QUIET)["f"] == pytest.approx(float(text), abs=last_digit(text))
            text = f"{runopf(peer(), ppoption(QUIET, OPF_VIOLATION=1e-10, **TIGHT))['f']:.5f}"
        assert found == pytest.approx(float(text), abs=last_digit(text))


def small():
    return feeder([1, 2], [0.01] * 2, [0.1] * 2, [10, 20], [(1, 0, 99, 20)])


def test_a_slack_unit_that_is_out_of_service_is_warned_of(case_file):
    with pytest.warns(InputWarning, match="reference bus 1, so the unit at bus 2 takes the slack"):
        flow(case_file("mpc.gen(1, GEN_STATUS) = 0"))


def test_a_study_that_names_a_machine_at_a_type_1_bus_still_opens(study_file):
    costs = "generators = [{bus = 1, cost = {b = 20}}, {bus = 2, cost = {b = 10}}]"
    with pytest.warns(InputWarning) as caught:
        result = solve(study_file(costs, FOLDER / "machine_at_type1.raw"))
    assert any("generators[2] has no effect" in str(warning.message) for warning in caught)
    assert result.objective == pytest.approx(20 * (30 + result.terms["loss"]))


def test_placeholder_mvar_limits_are_named_as_the_cause():
    case, loss = small(), {"objective": {"loss": 1}}
    case["gen"][0, 3:5] = 0
    with pytest.warns(InputWarning, match="Mvar limits of 0 and 0"):
        result = solve(load_study(case, changes=loss))
    assert result.status == "infeasible"
    assert "as pandapower writes" in result.message
    with warnings.catch_warnings(action="error", category=InputWarning):
        mended = load_study(case, changes=loss | {"generators": [{"bus": 1, "mvar": [-50, 50]}]})
        assert solve(mended).status == "feasible"


@pytest.mark.parametrize("vmax", [np.inf, 9999, 2])
def test_voltages_with_no_ceiling_are_warned_of(vmax):
    case = small()
    case["bus"][:, 11] = vmax
    with pytest.warns(InputWarning) as caught:
        solve(case)
    assert "can run away" in str(caught[0].message)
    with warnings.catch_warnings(action="error", category=InputWarning):
        solve(load_study(case, changes={"limits": {"generator_voltage": [0.9, 1.1]}}))


def test_an_optimum_at_an_absurd_voltage_is_warned_of():
    case = feeder([1], [0.5], [0.01], [10], [(1, 0, 99, 20), (2, 0, 99, 10)])
    case["bus"][:, 11], case["bus"][0, 2] = (1.5, 2), 50
    with pytest.warns(InputWarning, match=r"the optimum has 1\.\d+ p\.u\. at bus 2"):
        solve(case)
