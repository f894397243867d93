"""Small studies that each turn on one rule, with values from PYPOWER or a closed form."""

import json
import re
from functools import reduce

import pytest
from support import DATA, rows_of

from factsopf.cli import main

EXPECTED = [
    pytest.param(DATA / folder, row, id=f"{row['command']}: {row['key']}")
    for folder in ("outages", "defaults")
    for row in rows_of(DATA / folder / "expected.csv")
]


def part(whole, key):
    return whole[int(key) if key.isdigit() else key]


@pytest.mark.parametrize(("folder", "row"), EXPECTED)
def test_the_expected_value_holds(folder, row, tmp_path, monkeypatch, capsys, no_figures):
    monkeypatch.chdir(folder)
    value = main([*row["command"].split(), "--json", "--out", str(tmp_path)])
    if cell := re.fullmatch(r"states\.csv\[outage=(.*)\]\.(\w+)", row["key"]):
        states = {own["outage"]: own for own in rows_of(tmp_path / "states.csv")}
        value = float(states[cell[1]][cell[2]])
    elif row["key"] != "exit":
        value = reduce(part, re.findall(r"\w+", row["key"]), json.loads(capsys.readouterr().out))
    assert value == pytest.approx(float(row["expected"]), abs=float(row["tolerance"]))
