"""MATPOWER's extensions in every form of case, and the key `leave_out`."""

import numpy as np
import pandas as pd
import pytest
from pypower.api import case9
from pypower.toggle_dcline import toggle_dcline
from scipy.io import savemat
from support import DATA

from factsopf.cli import main
from factsopf.data.formats.reader import read_case
from factsopf.reports.html.reproduction import command_of, facts_of
from factsopf.reports.text.outlines import outline_of
from factsopf.studies import (
    InputError,
    bound,
    check,
    compare,
    flow,
    load_study,
    new,
    outages,
    pareto,
    problem,
    rank,
    solve,
)
from factsopf.studies.input_hash import input_hash
from factsopf.studies.loading.load import as_study

pytestmark = pytest.mark.filterwarnings("ignore::factsopf.studies.InputWarning")

LIMITS = "mpc.if.map = [1 1; 1 -2]; mpc.if.lims = [1 -50 50]; mpc.reserves.req = 20"
DC_LINE = np.array([[5, 9, 1, 10, 9, 0, 0, 1.01, 1, 0, 40, -10, 10, -10, 10, 0.5, 0.02]])
DC_COST = np.array([[2, 0, 0, 2, 3.0, 0]])
DC_HEADER = "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1"
TABLES = {name: case9()[name].astype(float) for name in ("bus", "gen", "branch", "gencost")}


def keys_of(case):
    return [item.key for item in read_case(case).omissions]


def test_one_refusal_names_it_all_and_the_way_on(case_file):
    with pytest.raises(InputError) as caught:
        solve(case_file(LIMITS))
    for words in (
        "reserve requirements (mpc.reserves); interface flow limits (mpc.if)",
        "`--leave-out interface_limits,reserves`",
        '`leave_out = ["interface_limits", "reserves"]`',
    ):
        assert words in str(caught.value)


@pytest.mark.parametrize(
    "command",
    [
        bound,
        compare,
        problem,
        lambda study: check(study, claim=800),
        lambda study: pareto(study, objectives=["fuel_cost", "loss"]),
    ],
)
def test_every_command_that_needs_it_refuses(case_file, command):
    with pytest.raises(InputError, match=r"\(mpc.if\)\. .*interface_limits,reserves"):
        command(load_study(case_file(LIMITS), leave_out="reserves"))


def test_a_flow_needs_no_limit_of_the_optimum(case_file):
    path = case_file(LIMITS)
    assert (flow(path).status, rank(path).status) == ("converged", "feasible")
    assert "states" in dir(outages(load_study(path, changes={"security": {"branches": [1]}})))
    with pytest.raises(InputError, match="three-phase"):
        rank(case_file("mpc.bus3p = [1 1 12.47]"))


def test_the_key_gives_the_plain_study_and_the_result_says_so(case_file, tmp_path):
    study = tmp_path / "study.toml"
    study.write_text(f'case = "{case_file(LIMITS).name}"\nleave_out = ["reserves"]')
    summary = solve(load_study(study, leave_out="Interface-Limits")).summary
    assert summary.input_hash == input_hash(load_study("ieee30"))
    assert command_of(summary).endswith("--leave-out interface_limits")
    assert "(mpc.reserves); interface flow" in facts_of(summary)["left out of the case"]
    assert "Left out of the case, as asked: reserve" in outline_of(summary).verdict


@pytest.mark.parametrize(
    ("given", "message"),
    [(["interface_limit"], "did you mean 'interface_limits'"), (True, "expected a list")],
)
def test_a_faulty_key(given, message):
    for call in ({"leave_out": given}, {"changes": {"leave_out": given}}):
        with pytest.raises(InputError, match=f"leave_out: .*{message}"):
            load_study("ieee30", **call)


@pytest.mark.parametrize(
    ("statement", "keys"),
    [
        ("mpc.A = [0 1]; mpc.N = [1 0]", ["user_constraints", "user_costs"]),
        ("mpc.softlims.RATE_A.hl_mod = 'remove'", ["soft_limits"]),
        ("mpc.storage = [1 5]; mpc.svc = [4 1]", ["storage", "facts_devices"]),
        ("mpc.A = []; mpc.N = [0 0]; mpc.reserves.zones = [1 1]; mpc.reserves.req = 0", []),
        ("mpc.if.map = [1 1]; mpc = toggle_iflims(mpc, 'on')", ["interface_limits"]),
    ],
)
def test_fields_count_unless_they_say_nothing(case_file, statement, keys):
    assert keys_of(case_file(statement)) == keys


def test_an_extension_is_not_switched_off_by_its_toggle(case_file):
    with pytest.raises(InputError, match=r"line \d+: only mpc = toggle_dcline\(mpc, 'on'\)"):
        read_case(case_file("mpc = toggle_dcline(mpc, 'off')"))


def test_only_a_users_own_callbacks_count():
    toggled = toggle_dcline(case9() | {"dcline": DC_LINE}, "on")
    assert toggled["userfcn"] and keys_of(toggled) == []
    assert keys_of(case9() | {"userfcn": {"formulation": [{"fcn": print}]}}) == ["callbacks"]


def matlab(table):
    return "[" + ";".join(" ".join(map(str, row)) for row in table.tolist()) + "]"


def written(form, folder, tables):
    """The case in a file or folder of that form."""
    path = folder / f"grid.{form.split()[-1]}"
    whole = {"baseMVA": np.array([[100.0]])} | tables
    frames = {name: pd.DataFrame(table) for name, table in whole.items()}
    if form.endswith("csv"):
        path.mkdir()
        for name, frame in frames.items():
            frame.to_csv(path / f"grid_{name}.csv", index=False, header=False)
        if form == "named csv":
            named = frames["dcline"].set_axis(DC_HEADER.split(), axis=1)
            named.iloc[:, ::-1].to_csv(path / "grid_dcline.csv")
    elif form == "xlsx":
        with pd.ExcelWriter(path) as book:
            for name, frame in frames.items():
                frame.to_excel(book, sheet_name=name, index=False, header=False)
    elif form.endswith("mat"):
        savemat(path, whole | {"N": 9} if form == "loose mat" else {"mpc": whole})
    elif form == "py":
        lines = [f"ppc['{name}'] = array({table.tolist()})" for name, table in whole.items()]
        path.write_text("\n".join(["from numpy import array", "ppc = {}", *lines]))
    else:
        prefix = "mpc." if form == "m" else ""
        path.write_text("".join(f"{prefix}{k} = {matlab(v)};\n" for k, v in whole.items()))
    return path


@pytest.mark.parametrize(
    "form", ["m", "loose m", "mat", "loose mat", "py", "xlsx", "csv", "named csv"]
)
def test_every_form_carries_dc_lines_and_the_other_fields(tmp_path, form):
    tables = TABLES | {"dcline": DC_LINE, "dclinecost": DC_COST, "storage": np.ones((1, 3))}
    path = written(form, tmp_path, tables)
    assert keys_of(path) == ["storage"]
    assert input_hash(load_study(path)) == input_hash(load_study(case9() | tables))
    without = load_study(path, leave_out=["dc_lines", "storage"])
    assert input_hash(as_study(without)) == input_hash(load_study(case9()))
    assert "row 1 of mpc.dcline" in without.loaded_with["left_out"]["dc_lines"]


def test_a_dc_line_moves_with_buses_that_count_from_0():
    case = case9() | {"dcline": DC_LINE.copy()}
    for table, columns in (("bus", 1), ("gen", 1), ("branch", 2), ("dcline", 2)):
        case[table][:, :columns] -= 1
    assert read_case(case).generators.bus[-2:].tolist() == [5, 9]


def test_a_sheet_of_equipment_is_not_passed_over(tmp_path):
    path = written("csv", tmp_path, TABLES | {"shunts": np.array([[5, 20]])})
    (path / "reserves.csv").write_text("zone,req\n")
    with pytest.raises(InputError, match=r"unclear \(grid_shunts.csv\)\. .*unread_data`"):
        solve(path)


def test_part_of_a_capability_curve_needs_a_header(tmp_path):
    units = TABLES["gen"][:, :16].copy()
    units[0, 11] = 200
    with pytest.raises(InputError, match="could be limits or results"):
        read_case(written("csv", tmp_path, TABLES | {"gen": units}))


def test_pandapowers_devices_and_branches():
    case = case9() | {"internal": {"branch_is": np.r_[False, np.ones(9, bool)]}}
    assert keys_of(case | {"svc": np.array([[4, 1, 1, 1, 1, 0]])}) == []
    assert keys_of(case | {"svc": np.array([[4, 1, 1, 1, 1, 1]])}) == ["facts_devices"]
    assert keys_of(case | {"branch_x_asym": np.ones(9)}) == ["branch_asymmetry"]
    assert keys_of(case | {"branch_g": np.ones(4)}) == ["unread_data"]
    assert read_case(case | {"branch_g": np.r_[9, 0.02, np.zeros(8)]}).buses.gs.sum() == 2


def test_the_limits_in_a_file_of_costs(tmp_path):
    valley = DATA / "valley"
    text = (valley / "valley.rop").read_text("utf-8").replace("code\n", "code\n3,1.0,0.9\n")
    (tmp_path / "costs.rop").write_text(text, "utf-8")
    study = load_study(valley / "valley.raw", changes={"costs": tmp_path / "costs.rop"})
    with pytest.raises(InputError, match=r"bus voltage data on line 2 of costs.rop.*opf_data"):
        solve(study)


def test_the_flag_that_a_refusal_prints_is_taken(case_file, tmp_path, capsys):
    path = str(case_file("mpc.storage = [1 5]; mpc.bus3p = [1 1]"))
    for command in (["flow"], ["rank"], ["new", "--out", str(tmp_path)]):
        if command[0] != "new":
            assert main([*command, path]) == 2
            assert "`--leave-out storage,three_phase`" in capsys.readouterr().err
        assert main([*command, path, "--leave-out", "storage,three_phase"]) == 0
    assert main(["rank", str(next(tmp_path.glob("*.toml")))]) == 0


def test_new_writes_the_key_for_the_user_to_accept(case_file, tmp_path):
    case = case_file(LIMITS)
    path = new(case, tmp_path / "asks.toml")
    assert "##   interface flow limits (mpc.if)" in path.read_text()
    with pytest.raises(InputError, match="interface_limits"):
        solve(path)
    path.write_text(path.read_text().replace("# leave_out", "leave_out"))
    as_study(path)
    as_study(new(case, tmp_path / "told.toml", leave_out="reserves,interface_limits"))
    assert "leave_out" not in new("ieee30", tmp_path).read_text()
