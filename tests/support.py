"""Paths, and the outside truths that several test files use. Nothing here imports factsopf."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest
from pypower.api import ppoption, runpf
from pypower.idx_brch import BR_STATUS, PF, PT, QF, QT, RATE_A
from pypower.idx_bus import BUS_I, BUS_TYPE, NONE, REF, VA, VM, VMAX, VMIN
from pypower.idx_gen import GEN_BUS, GEN_STATUS, PG, PMAX, PMIN, QG, QMAX, QMIN

ROOT = Path(__file__).resolve().parent.parent
CASES = ROOT / "data" / "cases"
DATA = ROOT / "tests" / "samples"
FORMATS = DATA / "formats"
CORPUS = ROOT.parent / "shared" / "corpus"
QUIET = ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-11, PF_MAX_IT=30)

needs_corpus = pytest.mark.skipif(
    not (CORPUS / "public").is_dir(), reason="the public case files are absent"
)

ONE_OF_EACH = {
    "svc": {"kind": "svc", "at": [21]},
    "tcsc": {"kind": "tcsc", "at": ["2-5"]},
    "tcps": {"kind": "tcps", "at": ["2-6"]},
    "upfc": {"kind": "upfc", "at": ["6-7"]},
    "cupfc": {"kind": "cupfc", "at": ["3-4"]},
}


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


def tables_of(path):
    """A case file of plain numbers, as PYPOWER takes it."""
    text = re.sub(r"%.*", "", Path(path).read_text("utf-8"))
    case = {"version": "2", "baseMVA": float(re.search(r"mpc\.baseMVA = (.*);", text)[1])}
    for name, body in re.findall(r"mpc\.(\w+) = \[(.*?)\]", text, re.DOTALL):
        case[name] = np.array([row.split() for row in body.split(";") if row.strip()], float)
    case["gen"] = np.pad(case["gen"], [(0, 0), (0, 21 - case["gen"].shape[1])])
    return case


def feeder(parents, r, x, mw, units):
    """A radial case as PYPOWER takes it. Each unit is (bus, Pmin, Pmax, $/MWh)."""
    loads = enumerate([0.0, *mw], 1)
    bus = [[k, 1, p, 0.3 * p, 0, 0, 1, 1, 0, 11, 1, 1.1, 0.9] for k, p in loads]
    for at, *_ in units:
        bus[at - 1][BUS_TYPE] = REF if at == 1 else 2
    most = 2 * sum(mw) + 1
    gen = [[at, 0, 0, most, -most, 1, 100, 1, high, low] + [0] * 11 for at, low, high, _ in units]
    lines = enumerate(zip(parents, r, x, strict=True), 2)
    branch = [[f, t, r, x, 0, 0, 0, 0, 0, 0, 1, -360, 360] for t, (f, r, x) in lines]
    gencost = [[2, 0, 0, 2, price, 0] for *_, price in units]
    tables = {"bus": bus, "gen": gen, "branch": branch, "gencost": gencost}
    return {"version": "2", "baseMVA": 100.0} | {k: np.array(v, float) for k, v in tables.items()}


def peer_flow(case):
    """PYPOWER's power flow from a flat start, so that no stored voltage can help it."""
    bus = case["bus"].copy()
    others = bus[:, BUS_TYPE] != REF
    bus[:, VM], bus[others, VA] = 1.0, bus[~others, VA][0]
    with np.errstate(invalid="ignore"):  # it shares Mvar by range, which may be infinite
        solved, converged = runpf(case | {"bus": bus}, QUIET)
    assert converged
    return solved


def voltages_of(case):
    bus = case["bus"]
    phasors = bus[:, VM] * np.exp(1j * np.radians(bus[:, VA]))
    return dict(zip(bus[:, BUS_I].astype(int).tolist(), phasors, strict=True))


def loss_of(case):
    return (case["branch"][:, PF] + case["branch"][:, PT]).sum()


def assert_same_flow(result, peer):
    """Voltages, the generation at each bus (and so the slack power), and the loss."""
    buses, theirs = result.buses[result.buses.in_service], voltages_of(peer)
    ours = buses.vm * np.exp(1j * np.radians(buses.va_degrees))
    assert ours.to_numpy() == pytest.approx([theirs[bus] for bus in buses.index], abs=1e-8)
    gen = peer["gen"][peer["gen"][:, GEN_STATUS] > 0]
    for bus, units in result.generators[result.generators.in_service].groupby("bus"):
        there = gen[gen[:, GEN_BUS] == bus]
        assert units.mw.sum() == pytest.approx(there[:, PG].sum(), abs=1e-6)
        if np.isfinite(there[:, [QMIN, QMAX]]).all():
            assert units.mvar.sum() == pytest.approx(there[:, QG].sum(), abs=1e-6)
    assert result.branches.loss_mw.sum() == pytest.approx(loss_of(peer), abs=1e-6)


def reproduced(result, folder):
    """Holds a solution to PYPOWER's flow of its `solved.m` and to the limits there."""
    assert result.status == "feasible"
    result.save(folder, report=False)
    peer = peer_flow(tables_of(folder / "solved.m"))
    assert_same_flow(result, peer)
    assert result.terms["loss"] == pytest.approx(loss_of(peer), abs=1e-6)

    bus, gen = peer["bus"][peer["bus"][:, BUS_TYPE] != NONE], peer["gen"]
    assert np.all((bus[:, VMIN] - 1e-6 <= bus[:, VM]) & (bus[:, VM] <= bus[:, VMAX] + 1e-6))
    gen = gen[gen[:, GEN_STATUS] > 0]
    assert np.all((gen[:, PMIN] - 1e-4 <= gen[:, PG]) & (gen[:, PG] <= gen[:, PMAX] + 1e-4))
    rated = peer["branch"][(peer["branch"][:, RATE_A] > 0) & (peer["branch"][:, BR_STATUS] > 0)]
    for p, q in ((PF, QF), (PT, QT)):
        assert np.all(np.hypot(rated[:, p], rated[:, q]) <= rated[:, RATE_A] + 1e-4)
    return peer
