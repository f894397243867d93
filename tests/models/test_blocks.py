"""The declared types are those of the real model, and mypy holds code to them."""

import ast
import shutil
import subprocess
import sys

import pytest
from support import ONE_OF_EACH, ROOT

from factsopf.data.study import TERMS
from factsopf.models.blocks import Loads, Relaxation, StateBlock, Switched
from factsopf.models.coupling.joint import one_state_model
from factsopf.models.grid.commitment import constrain_shares, declare_switches
from factsopf.models.grid.loads import declare_loads, declare_lost_shunts
from factsopf.models.grid.network import declare_rating_scales
from factsopf.models.relaxations.second_order import allow_excess, build_relaxation
from factsopf.models.user.extensions import Extensions
from factsopf.studies import State, load_study, solve


def declared(kind):
    ours = (base for base in kind.__mro__ if base.__module__ == State.__module__)
    return {name for base in ours for name in vars(base).get("__annotations__", ())}


def test_a_state_holds_just_what_is_declared():
    changes = {"objective": dict.fromkeys(TERMS, 1)}
    study = load_study("ieee30-weighted", changes=changes, devices=ONE_OF_EACH.values())
    (state,) = one_state_model(study, Extensions()).states
    assert set(state.m.component_map()) == declared(StateBlock) - declared(Loads) - declared(
        Switched
    )
    declare_loads(state.m, study.network, study.network.bus_on, shedding=True)
    declare_lost_shunts(state.m, study.network, ())
    declare_switches(state.m, [0])
    constrain_shares(state.m, study.network, [0])
    declare_rating_scales(state.m, [0])
    assert set(state.m.component_map()) == declared(StateBlock)


def test_so_does_the_relaxation():
    relaxation = build_relaxation(load_study("ieee30-cost-cupfc"))
    allow_excess(relaxation)
    assert set(relaxation.component_map()) == declared(Relaxation) - declared(Switched)


def test_users_functions_get_the_exported_type_and_the_manual_lists_all_of_it():
    seen = []
    solve("ieee30", constraints=[lambda m: seen.append(m) or m.pg[1] <= 1.5])
    assert [isinstance(m, State) for m in seen] == [True]
    manual = (ROOT / "docs" / "extending.md").read_text("utf-8")
    assert not {name for name in declared(State) if f"`m.{name}[" not in manual}


def test_mypy_rejects_a_misspelt_part(tmp_path):
    pytest.importorskip("mypy")
    shutil.copy(ROOT / "models" / "blocks.py", tmp_path)
    (tmp_path / "mine.py").write_text(
        "from blocks import Relaxation, State, StateBlock\n"
        "def rule(m: State, whole: StateBlock, relaxed: Relaxation) -> None:\n"
        "    m.pg[1] + whole.added_p[2] + relaxed.w[3]\n"
        "    m.pgg[1]\n"
        "    whole.pgg = m.pg\n"
        "    relaxed.vm[3]\n"
    )
    command = [sys.executable, "-m", "mypy", "--no-site-packages", "mine.py"]
    lines = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout.split("\n")
    assert [line.split(":")[1] for line in lines if "[attr-defined]" in line] == ["4", "5", "6"]


def test_only_blocks_whose_parts_their_author_names_are_untyped():
    untyped = {
        function.name
        for path in (ROOT / "models").rglob("*.py")
        for function in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(function, ast.FunctionDef)
        for argument in function.args.args
        if argument.arg in ("m", "model", "block") and ast.unparse(argument.annotation) == "Any"
    }
    of_devices = {"declare", "express_sized_parts", "express_filling"}
    assert untyped == of_devices | {"_declare_solar_shortfall"}
