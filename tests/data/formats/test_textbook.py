"""Scripts for the programs of Saadat's textbook."""

import numpy as np
import pytest
from reading import content, flow, read_fixture, with_notes
from support import DATA

from factsopf.data.errors import InputError
from factsopf.data.formats.reader import read_case
from factsopf.data.network import Polynomial
from factsopf.studies import flow as run_flow

pytestmark = pytest.mark.filterwarnings("ignore::factsopf.data.errors.InputWarning")
read = read_fixture()

SCRIPT = (DATA / "reported" / "textbook.m").read_text()
TABLES = SCRIPT[: SCRIPT.index("lfybus")]


def notes_of(read, text):
    network, notes = with_notes(read, text)
    return network, " | ".join(notes)


def test_the_script_is_the_network_of_its_pypower_twin(read):
    network, notes = notes_of(read, SCRIPT)
    twin = read_case(DATA / "reported" / "pypower_style.py")
    assert flow(network) == pytest.approx((3.952180, 0.972700), abs=1e-6)
    assert network.p_costs == twin.p_costs
    assert content(network)[1][1] == content(twin)[1][1]
    assert network.branches.ratio.tolist() == [0, 0, 0, 0.975]
    assert "injected Mvar" in notes and "limits of 0.9 to 1.1 p.u. are assumed" in notes


def test_the_flow_meets_the_books_equations(tmp_path):
    """Charging stands outside the tap, and injected Mvar does not vary with the voltage."""
    lines = [
        (1, 2, 0.01, 0.08, 0.03, 0),
        (2, 3, 0.002, 0.1, 0.06, 0.93),
        (3, 1, 0, 0.2, 0.04, 1.06),
    ]
    rows = ";".join(" ".join(map(str, line)) for line in lines)
    (tmp_path / "a.m").write_text(
        "basemva = 50; busdata = [3 0 0 0 40 25 12 4 0 0 9; 1 1 1.03 0 0 0 0 0 0 0 0\n"
        f"2 2 1.01 0 5 2 30 0 0 0 3]; linedata = [{rows}];"
    )
    buses = run_flow(tmp_path / "a.m").buses.loc[[1, 2, 3]]
    voltage = (buses.vm * np.exp(1j * np.radians(buses.va_degrees))).to_numpy()
    current = np.zeros(3, complex)
    for start, end, r, x, half, tap in lines:
        near, far, tap = voltage[start - 1], voltage[end - 1], tap or 1
        series = (near / tap - far) / (r + 1j * x)
        current[start - 1] += series / tap + 1j * half * near
        current[end - 1] += -series + 1j * half * far
    power = 50 * voltage * current.conj()
    assert (power[1].real, power[2]) == pytest.approx((25, 12 - 40 + (4 + 9 - 25) * 1j), abs=1e-6)
    assert abs(voltage[:2]) == pytest.approx([1.03, 1.01])


def test_costs_follow_the_bus_numbers_and_not_the_rows(read):
    network = read(TABLES + "busdata = busdata([4 2 3 1], :);")
    assert network.buses.number.tolist() == [4, 2, 3, 1]
    units = network.generators
    assert (units.bus.tolist(), units.pmax.tolist()) == ([1, 2], [150, 120])
    assert network.p_costs[0] == Polynomial((0.01, 8, 150))


@pytest.mark.parametrize(
    "text",
    [
        "close all; clear variables, clc\nformat long g\nglobal basemva\n" + TABLES,
        "function study\n" + SCRIPT + "end",
        TABLES + "lfybus, Ybus\ntic; lfgauss; toc\nfprintf('loss = %g; \\n', real(SLT)); disp(Vm')",
        TABLES + "lfybus; decouple; bloss; dispatch\n"
        "while dpslack >= .001, lfnewton % again\n bloss, dispatch\nend\ngencost",
        TABLES
        + "lfnewton; Zbus = zbuildpi(linedata, [1 0 0.2], yload); symfault(linedata, Zbus, V)",
        TABLES.replace("cost =", "lfybus; lfnewton\ncost =") + "dispatch",
        TABLES.replace("basemva", "baseMVA"),
        TABLES + "k = 2; linedata(:, 3) = k * linedata(:, 3) / 2;",
    ],
    ids=range(8),
)
def test_what_surrounds_the_tables_changes_nothing(read, text):
    network, notes = notes_of(read, text)
    plain, usual = notes_of(read, TABLES)
    assert (content(network), notes) == (content(plain), usual)


@pytest.mark.parametrize(
    ("statement", "note", "column", "expected"),
    [
        ("busdata(1, 9:10) = 0", "0 and 0 are taken as no limits", "qmax", [np.inf, 60]),
        ("busdata(2, 10) = 0", "Qmax of 0 is kept", "qmax", [120, 0]),
        ("clear mwlimits", "from 0 to their MW plus twice", "pmax", [310, 370]),
        ("clear mwlimits cost", "keep their MW", "pmin", [0, 60]),
        ("clear basemva", "100 MVA is assumed", "mbase", [100, 100]),
        ("busdata(2, 3) = 1.12", "widened", "vg", [1.04, 1.12]),
        ("Pdt = 150; gendata = [1 0 0.2 5]; Vmax = 1.05", "ignored: Pdt and Vmax", "bus", [1, 2]),
        ("busdata(1, 12) = 7; lfnewton", "after the first 11 are ignored", "bus", [1, 2]),
    ],
)
def test_each_assumption_is_told(read, statement, note, column, expected):
    network, notes = notes_of(read, TABLES + statement)
    assert note in notes and getattr(network.generators, column).tolist() == expected


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("busdata(3, 2) = 3", "row 3 of busdata has the code 3"),
        ("busdata(1, 2) = 2", "no slack bus"),
        ("busdata(:, 11) = []", "busdata has 10 columns"),
        ("linedata = [(1:4)' linedata]", "linedata has 7 columns"),
        ("cost(:, 4) = 1", "cost has 4 columns"),
        ("cost(2, :) = []", "cost has 1 rows, but needs one for each of the 2"),
        ("clear linedata", "sets no linedata"),
        ("lfybus\nlinedata(1, 4) = 1", "line 23: linedata changes after lfybus"),
        ("lfnewton; clear; busdata = 1", "changes after lfnewton"),
        ("add_a_load; lfnewton", "line 22: 'add_a_load' is unknown"),
        ("lfnewton; plot(Vm)", "'plot' is unknown.*can be deleted"),
        ("while 1\nbusdata(3, 5) = 1; end", "line 23: a 'while' loop may only call"),
        ("while dpslack > 1\nlfnewton", "line 22: this 'while' has no 'end'"),
        ("busdata = zbuild(linedata)", "'zbuild' is unknown"),
        ("disp(1\nbusdata(3, 5) = 1", "bracket is not closed"),
    ],
)
def test_refusals(read, statement, message):
    with pytest.raises(InputError, match=message):
        read(TABLES + statement)


def test_a_matpower_case_may_use_the_same_names(read):
    text = (DATA / "reported" / "ones_times_row.m").read_text()
    renamed = text.replace("mpc.bus =", "busdata =") + "mpc.bus = busdata;"
    assert content(read(renamed)) == content(read(text))
    assert read(text).p_costs == (Polynomial((0.1, 10, 0)),) * 2
