"""PYPOWER's .py cases. The truth is what Python gives when it does run them."""

import re
import warnings
from pathlib import Path

import numpy as np
import pypower
import pytest
from hypothesis import given, settings
from pypower.api import case9, case30pwl, savecase
from reading import SEEDED, content, expressions, read_fixture
from support import DATA

from factsopf.data import caps
from factsopf.data.errors import InputError, InputWarning
from factsopf.data.formats.pypower.statements import Module
from factsopf.data.formats.reader import read_case

pytestmark = pytest.mark.filterwarnings("ignore::factsopf.data.errors.InputWarning")
read = read_fixture()

SHIPPED = Path(pypower.__file__).parent
CASES = [
    *SHIPPED.glob("case[0-9]*.py"),
    *SHIPPED.glob("t/t_case*.py"),
    SHIPPED / "t/t_auction_case.py",
]
FUNCTION = (DATA / "reported" / "pypower_style.py").read_text()
# The same case as a variable of the module.
LOOSE = re.sub(r"(?m)^(def .*|    return.*|    )", "", FUNCTION)
IMPORTS = "import copy, math\nimport numpy as np\nfrom pypower.idx_bus import *\n"
OUTPUTS = ("baseMVA", "bus", "gen", "branch", "areas", "gencost")


def as_run(text, expression="ppc"):
    names = {"__name__": "case"}
    exec(text, names)
    case = eval(expression, names)
    return dict(zip(OUTPUTS, case, strict=False), version="1") if isinstance(case, tuple) else case


@pytest.mark.parametrize("path", sorted(CASES), ids=lambda path: path.stem)
def test_every_shipped_case_is_what_calling_it_gives(path):
    network, truth = read_case(path), read_case(as_run(path.read_text(), f"{path.stem}()"))
    assert (content(network), network.q_costs) == (content(truth), truth.q_costs)
    assert network.name == path.stem


def test_what_savecase_writes(tmp_path):
    case = case30pwl()
    case["gen"][0, 3:5] = np.inf, -np.inf
    path = savecase(str(tmp_path / "saved.py"), case)
    assert content(read_case(path)) == content(read_case(case))
    savecase(path, case9())
    # PYPOWER's own loadcase fails on Python 3.13.
    truth = as_run(f"from numpy import array\n{Path(path).read_text()}", "saved()")
    assert content(read_case(path)) == content(read_case(truth))


@pytest.mark.parametrize(
    "statements",
    [
        "ppc['bus'][:, [PD, QD]] *= 1.1",
        "ppc['bus'][ppc['bus'][:, BUS_TYPE] == PQ, VMIN] = 0.95",
        "bus = ppc['bus']; bus[-1, PD] += 5; loads = bus[:, PD]; loads /= 2",
        "bus = ppc['bus'].copy(); bus[:, PD] = 0; other = copy.deepcopy(ppc['gen']); other += 1",
        "from pypower import idx_brch as b\nppc['branch'][1:3, b.BR_X] /= 132 ** 2 / 1e4",
        "ppc['gencost'] = np.ones((2, 1)) * np.array([2, 0, 0, 2, math.sqrt(2), -7 // 2])",
        "ppc['gencost'] = np.tile([2, 0, 0, 2, 10, 0], (len(ppc['gen']), 1))",
        "ppc['gencost'] = [[2, 0, 0, 2] + [3] * 2] * 2; ppc['gencost'][0][4] = 9",
        "ppc['gen'] = np.c_[ppc['gen'][:, :10], np.zeros((ppc['gen'].shape[0], 11))]",
        "ppc['branch'] = np.vstack([np.delete(ppc['branch'], 0, axis=0), ppc['branch'][0]])",
        "ppc['branch'] = np.append(ppc['branch'], [[1, 4, 0, .3] + [0] * 6 + [1, -9, 9]], axis=0)",
        "row = [1, 2]; row += np.array([3, 4]); ppc['bus'][2, 2:4] = row",
        "ppc.update(baseMVA=10); del ppc['gencost']; print('done', end='')",
        "ppc = {**ppc, 'baseMVA': 5 * 10}; a, b = 2, 3; ppc['gen'][1, a:b + 1] = a, np.inf",
        "ppc = dict(ppc, bus_name=['a # [1, 2],', \"b'\", '''\n[[1],''', 'd'])",
        "x: float = " + " + ".join(["0.5"] * 100) + "; ppc['bus'][2, PD] = x",
        "if __name__ == '__main__':\n    import os\n    os.remove(__file__)",
    ],
    ids=lambda text: text[:30],
)
def test_statements_mean_what_they_do_in_python(read, statements):
    text = f"{IMPORTS}{LOOSE}\n{statements}\n"
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        network = read(text)
    truth = read_case(as_run(text))
    assert (content(network), network.bus_names) == (content(truth), truth.bus_names)


@pytest.mark.parametrize(
    ("text", "expression"),
    [
        (FUNCTION + "ppc = pypower_style()", "ppc"),
        (FUNCTION + "ppc = pypower_style()\nppc['baseMVA'] = 9", "ppc"),
        (
            FUNCTION + "def heavy(k=2):\n c = pypower_style()\n c['bus'][:, 2] *= k\n return c",
            "heavy()",
        ),
        (FUNCTION + "def main():\n for k in ():\n  run(k)", "pypower_style()"),
        (
            FUNCTION.replace(
                "return ppc", "return (100, *[ppc['bus'], ppc['gen'], ppc['branch']])"
            ),
            "pypower_style()",
        ),
        (re.sub(r'ppc\["(\w+)"\]', r"\1", LOOSE), "baseMVA, bus, gen, branch, None, gencost"),
    ],
    ids=range(6),
)
def test_where_the_case_is_found(read, text, expression):
    assert content(read(text)) == content(read_case(as_run(text, expression)))


@pytest.mark.parametrize(
    ("statements", "note"),
    [
        ("ppc['gencost'] = array([[2, 0, 0, 1, 5]] * 2)\nppc['gencost'][0, 4] = 7.5", "cut off"),
        ("if __name__ == '__main__':\n ppc['baseMVA'] = 1", "under __main__ are ignored"),
        ("def case():\n return {**ppc, 'baseMVA': 1}", "several cases"),
    ],
)
def test_surprises_are_told(read, statements, note):
    with pytest.warns(InputWarning, match=note):
        network = read(LOOSE + statements)
    truth = as_run(LOOSE + statements, "case()" if "def" in statements else "ppc")
    assert content(network) == content(read_case(truth))


def test_nothing_is_run(read, tmp_path):
    mark = tmp_path / "mark"
    for call in f"open({str(mark)!r}, 'w')", f"ppc['bus'].tofile({str(mark)!r})":
        with pytest.raises(InputError, match="read, never run"):
            read(LOOSE + call)
    assert not mark.exists()


@pytest.mark.parametrize(
    ("statements", "message"),
    [
        ("for k in range(2):\n ppc['bus'][k, 2] = 0", "the statement 'for k in range(2):'"),
        ("if True: ppc['baseMVA'] = 1", "if True: ppc"),
        ("x = [k for k in (1, 2)]", "an expression in"),
        ("import os; os.getcwd()", "'os.getcwd' is unknown"),
        ("from pypower.api import case9; ppc = case9()", "'pypower.api.case9' is unknown"),
        ("from mine import *", "'from mine import *' is unknown"),
        ("from mine import array; x = array([1])", "'mine.array' is unknown"),
        ("x = ppc.__class__", "the attribute '__class__'"),
        ("x = np.array([1], order='F')", "'array' is not supported with these"),
        ("x = np.array([1], dtype=object)", "'object' is unknown"),
        ("x = array([[1, 2], [3], [4, 5]])", "row 2 has 1 values, where other rows have 2"),
        ("x = array([1, 2]); x *= 1.5", "dtype=float"),
        ("x = ppc['buses']", "no key 'buses'"),
        ("ppc['bus'][9, 0] = 1", "out of bounds"),
        ("x = 1 / 0", "division by zero"),
        ("x = (-8) ** 0.5", "not a real number"),
        ("x = [1 2]", "not valid Python"),
        ("x = 9 ** 9 ** 9", "too large"),
        ("x = " + "(" * 5000, "nested deeper"),
        ("x = " + "-" * 100 + "1", "nested deeper"),
        ("x = []; x.append(x); y = array(x)", "nested deeper"),
        ("a = [1]; " + "a = [a, a]; " * 35 + "ppc['bus'].reshape(a)", "more than the limit"),
        ("x = np.zeros((10**5, 10**5))", "more than the limit"),
        ("x = [0] * 10**9", "more than the limit"),
        ("x = array([[[0] * 1000] * 1000] * 1000)", "more than the limit"),
        ("k = np.zeros(10**5, int); x = ppc['bus'][k[:, None], k]", "more than the limit"),
        ("k = np.arange(1e5); x = k[:, None] + k", "more than the limit"),
    ],
    ids=lambda text: text[:30],
)
def test_refusals_name_the_line_and_the_cause(read, statements, message):
    text = IMPORTS + LOOSE
    with pytest.raises(
        InputError, match=f": line {text.count(chr(10)) + 1}: .*{re.escape(message)}"
    ):
        read(text + statements)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("def limit(m):\n return m.pg[1] <= 1", "holds no case"),
        ("def case():\n return 1, 2, 3", "returns one dictionary"),
        ("def case():\n return case()", "nested deeper"),
        (LOOSE + "def other():\n ppc['baseMVA'] = 1\n return ppc", r"several cases \(ppc, other\)"),
        (LOOSE + "x = " + "-" * 100_000 + "1", "too deeply nested"),
        (LOOSE + "x = a" + ".b" * 100_000, "nested"),
    ],
    ids=range(6),
)
def test_files_that_are_refused_as_a_whole(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_only_words_outside_plain_rows_are_counted(monkeypatch):
    monkeypatch.setattr(caps, "MAX_TOKENS", 100)
    assert Module("x = array([" + "[1, -2.], # a\n" * 1000 + "])").variables["x"].shape == (1000, 2)
    with pytest.raises(InputError, match="limit of 100 words"):
        Module("x = 1\n" * 100)


def test_python_in_a_matlab_comment_stays_a_comment(read):
    text = (DATA / "reported" / "ones_times_row.m").read_text()
    assert content(read(f"{text}%{{\n{FUNCTION}%}}\n")) == content(read(text))


OPERANDS = ["x", "v", "0", "2", "-1", "1.5", "[1, 0]", "[[1, 2.], [3, 4],]", "[]"]
FORMS = ["(@ + @)", "(@ * @)", "(@ / @)", "(@ > @)", "-@", "[@, @]", "x[@]", "x[@, @]", "v[@:@]"]
FORMS += ["array(@)", "np.r_[@, @]", "np.c_[@, @]", "np.tile(@, @)", "np.hstack((@, @))", "len(@)"]
EXPRESSIONS = expressions(OPERANDS, FORMS, most=4)


@settings(SEEDED, max_examples=100)
@given(EXPRESSIONS, EXPRESSIONS)
def test_any_statement_gives_pythons_value_or_a_refusal(left, right):
    start = "import numpy as np\nfrom numpy import array\nx = array([[1., 2], [3, 4]]); v = x[0]\n"
    for statement in f"x = {right}", f"x[{left}] = {right}", f"v += {right}":
        try:
            value = Module(start + statement).variables["x"]
        except InputError as error:
            assert str(error).startswith("line 4: ")
        else:
            with np.errstate(all="ignore"):
                assert repr([value]) == repr(as_run(start + statement, "[x]"))
