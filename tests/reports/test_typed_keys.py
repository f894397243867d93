"""mypy knows the keys of a result, so a report cannot misspell one."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from support import ROOT

# Only the records and their base are followed, which keeps the check to about a second.
SETTINGS = """
[mypy]
plugins = pydantic.mypy
follow_imports = skip
follow_imports_for_stubs = True
ignore_missing_imports = True

[mypy-factsopf.studies.results.records.*,pydantic,pydantic.main,pydantic.fields,pydantic.config]
follow_imports = silent
"""


def test_mypy_rejects_a_misspelt_key_in_a_report_and_accepts_the_right_one(tmp_path):
    pytest.importorskip("mypy")
    records = "studies/results/records"
    shutil.copytree(ROOT / records, tmp_path / "factsopf" / records)
    report = (ROOT / "reports/text/bound.py").read_text("utf-8")
    misspelt = report.replace("summary.bound_note", "summary.bound_noet")
    misspelt = misspelt.replace("proof.statement", "proof.statment")
    folder = tmp_path / "factsopf/reports/text"
    folder.mkdir(parents=True)
    (folder / "right.py").write_text(report, "utf-8")
    (folder / "misspelt.py").write_text(misspelt, "utf-8")
    (tmp_path / "mypy.ini").write_text(SETTINGS)
    command = [sys.executable, "-m", "mypy", f"--cache-dir={os.devnull}", "-p", "factsopf.reports"]
    environment = os.environ | {"PYTHONPATH": ""}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    errors = re.findall(r"(\w+)\.py:\d+: error: (.*?)[;[]", done.stdout)
    assert sorted(errors) == [
        ("misspelt", '"BoundSummary" has no attribute "bound_noet"'),
        ("misspelt", '"Proof" has no attribute "statment"'),
    ], done.stdout + done.stderr
