"""What is done for Python's own speed loses no memory, and no part of Pyomo."""

import gc
import subprocess
import sys
import weakref

import pytest
from support import ROOT

from factsopf.data.runtime import memory


class Cycle:
    def __init__(self):
        self.parts = [[self] for _ in range(2 * memory._MANY)]


def test_what_was_built_to_last_is_swept_away_once_it_is_dropped(monkeypatch):
    monkeypatch.setattr(memory, "_until_sweep", 3 * memory._MANY)
    built = []
    for _ in range(3):
        with memory.building_to_last():
            cycle = Cycle()
        built.append(weakref.ref(cycle))
    assert built[0]() is None
    assert built[2]() is cycle
    assert gc.isenabled()


@pytest.mark.slow
def test_a_plain_solve_imports_only_what_it_uses():
    command = [sys.executable, "-X", "importtime", ROOT / "run.py", "solve", "ieee30"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "pyomo.core" in loaded
    assert not loaded & {"scipy.stats", "scipy.optimize", "pyomo.environ", "pandas", "matplotlib"}


@pytest.mark.slow
def test_all_of_pyomo_still_loads_after_a_solve():
    script = (
        "from factsopf.studies import solve; solve('ieee30');"
        "import pyomo.environ as pyo; from pyomo.common.dependencies import scipy;"
        "rule = lambda m: pyo.quicksum(m.pg[k] for k in (1, 2)) <= 2;"
        "print(scipy.stats.norm.cdf(0), solve('ieee30', constraints=rule).generators.mw[:2].sum())"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert list(map(float, printed.split())) == pytest.approx([0.5, 200], abs=1e-4)
