"""Small grids that each turn on one rule of the automatic response, with PYPOWER's values."""

import json
import re
from functools import reduce
from operator import getitem

import pytest
from support import DATA, rows_of

from factsopf.cli import main
from factsopf.reports import report

FOLDER = DATA / "outages"
EXPECTED = rows_of(FOLDER / "expected.csv")


@pytest.mark.parametrize("row", EXPECTED, ids=lambda row: f"{row['command']}: {row['key']}")
def test_the_expected_value_holds(row, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(FOLDER)
    monkeypatch.setattr(report, "figures_of", lambda _: ())  # they take most of the time
    status = main([*row["command"].split(), "--json", "--out", str(tmp_path)])
    summary = json.loads(capsys.readouterr().out)
    if cell := re.fullmatch(r"states\.csv\[outage=(.*)\]\.(\w+)", row["key"]):
        states = {own["outage"]: own for own in rows_of(tmp_path / "states.csv")}
        value = float(states[cell[1]][cell[2]])
    else:
        value = reduce(getitem, row["key"].split("."), summary | {"exit": status})
    assert value == pytest.approx(float(row["expected"]), abs=float(row["tolerance"]))
