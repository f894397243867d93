"""The grammar of case files. Expected values are MATLAB's, and Octave confirms them if present."""

import shutil
import subprocess

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pypower import idx_brch, idx_bus, idx_cost, idx_gen
from reading import expressions

from factsopf.data import caps
from factsopf.data.errors import InputError
from factsopf.data.formats.columns import INDEX_FUNCTIONS
from factsopf.data.formats.matlab.scanner import Scanner
from factsopf.data.formats.matlab.statements import read_script

SQUARE = "x = [1 2; 3 4]; "
MEANINGS = [
    ("x = [1 -2 + 3, 4 - 5 6-7 +8]", [[1, 1, -1, -1, 8]]),
    ("x = [1 - 2; 3 - 4]", [[-1], [-1]]),
    ("x = [1e3 .5 5. 1E-2 1d2 -Inf inf NaN]", [[1e3, 0.5, 5, 0.01, 100, -np.inf, np.inf, np.nan]]),
    ("x = [1, 2,\n 3, 4,;\n\n]", [[1, 2], [3, 4]]),
    ("x = [1 2 % ] ; ' 9\n% 5 6\n 3 4]", [[1, 2], [3, 4]]),
    ("x = [1 2 ... 9 ]\n -3; 4 5 6]", [[1, 2, -3], [4, 5, 6]]),
    ("x = [1 2\n%{\n9 9\n %{\n8\n %}\n7 7\n%}\n3 4]", [[1, 2], [3, 4]]),
    ("%{ not a block\nx = 1", [[1]]),
    ("x = [-2^2, 2^-1, 2^3^2, -2^-2, 8/4/2, 1+2*3, (1+2)*3]", [[-4, 0.5, 64, -0.25, 1, 7, 9]]),
    ("x = [12/sqrt(9) -50/4 1/0]", [[4, -12.5, np.inf]]),
    ("x = sin(acos(0.8)) + cos(pi)", [[-0.4]]),
    ("x = 2./[1 4].^2", [[2, 0.125]]),
    ("a = 5; x = [a (1) a(1) a' -a]", [[5, 1, 5, 5, -5]]),
    ("x = [1 2; 3 4]'", [[1, 3], [2, 4]]),
    ("x = [1:3, 9:-4:1, 2:1]", [[1, 2, 3, 9, 5, 1]]),
    ("x = [zeros(2, 1) ones(2); 7 8 9]", [[0, 1, 1], [0, 1, 1], [7, 8, 9]]),
    ("a = [4 5 6]; x = [a(end) a(end, 1) a([1; 2]) size(a, 2)]", [[6, 4, 4, 5, 3]]),
    (SQUARE + "x(:, [1, 2]) = x(:, [2 1]) / 1e1", [[0.2, 0.1], [0.4, 0.3]]),
    (SQUARE + "x(:, :) = x'", [[1, 3], [2, 4]]),
    (SQUARE + "y = x; y(1, 1) = 9", [[1, 2], [3, 4]]),
    (SQUARE + "x(end + 1, :) = [5 6]", [[1, 2], [3, 4], [5, 6]]),
    (SQUARE + "x(1, 4) = 9", [[1, 2, 0, 9], [3, 4, 0, 0]]),
    (SQUARE + "x(1, :) = []", [[3, 4]]),
    (SQUARE + "x(x(:, 1) > 2, 2) = 0", [[1, 2], [3, 0]]),
    (SQUARE + "k = find(~isinf(x(:, 1)) & x(:, 2) == 2); x(k, 1) = 7", [[7, 2], [3, 4]]),
    ("x = 1; off = 0;\nif off\n for k = 1:2, x = other(x(end), 'end'); end\nend", [[1]]),
    ("if 0, x = 1; elseif 2 > 1, x = 2; else, x = 3; end", [[2]]),
    ("x = ones(2, 1) * [2 0 -Inf]", [[2, 0, -np.inf], [2, 0, -np.inf]]),
    (SQUARE + "x = x * [0 1; 1 1] * [1; 10]", [[32], [74]]),
    ("x = [1 2 3] * [4 5 6]' + [1 2] * 2", [[34, 36]]),
    ("x = [[1; 2], ones(2, 1) * [7 8]]", [[1, 7, 8], [2, 7, 8]]),
    ("x = [repmat([1 2], 2, 1), repmat(3, 2), repmat(4, [2 1])]", [[1, 2, 3, 3, 4]] * 2),
    ("x = kron([1; 10], [1 2; 3 4])", [[1, 2], [3, 4], [10, 20], [30, 40]]),
    ("x = [eye(2, 3); Inf(1, 2) 5]", [[1, 0, 0], [0, 1, 0], [np.inf, np.inf, 5]]),
    (SQUARE + "x = diag([2 3]) * transpose(x) + ones(size(x))", [[3, 7], [7, 13]]),
    ("x = reshape(1:6, 2, 3)", [[1, 3, 5], [2, 4, 6]]),
    ("x = vertcat(horzcat(1, [2 3]), [], [4 5 6])", [[1, 2, 3], [4, 5, 6]]),
    (
        "a = ones(2, 3); x = [length(a) numel(a) size(a) sum(a) sum(1:4)]",
        [[3, 6, 2, 3, 2, 2, 2, 10]],
    ),
    ("x = [5 6]; x = x(repmat(true, 1, 2))", [[5, 6]]),
    ("pi = 3; y = 2; clc, format long; clear pi; x = [cos(pi) y]", [[-1, 2]]),
    ("if [1 0]\n x = 1;\nelse\n if true, x = 4; end\nend", [[4]]),
]


def value_of(text):
    return read_script(text).variables["x"]


@pytest.mark.parametrize(("text", "expected"), MEANINGS)
def test_meaning(text, expected):
    np.testing.assert_allclose(value_of(text), np.array(expected, float), strict=True)


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
def test_octave_agrees_with_the_expected_meanings(tmp_path):
    show = "printf('%.17g ', size(x), x'); printf('\\n'); clear"
    (tmp_path / "meanings.m").write_text("".join(f"{t};\n{show}\n" for t, _ in MEANINGS))
    run = subprocess.run(
        ["octave-cli", "--norc", "meanings.m"], cwd=tmp_path, capture_output=True, timeout=60
    )
    for line, (text, expected) in zip(run.stdout.splitlines(), MEANINGS, strict=True):
        wanted = [*np.shape(expected), *np.ravel(expected)]
        np.testing.assert_allclose(list(map(float, line.split())), wanted, err_msg=text)


def test_strings_keep_what_looks_like_syntax():
    text = """x = {'a; 100%'; 'O''Hara'\n "say ""no"" ..." % note\n ['b' char(10) 'c'], ''}"""
    assert value_of(text) == ("a; 100%", "O'Hara", 'say "no" ...', "b\nc", "")


def test_function_line_and_return():
    script = read_script("% note\nfunction [a, b] = demo()\na = 1;\nreturn;\nb = unknown;\nend")
    assert (script.function, script.outputs, list(script.variables)) == ("demo", ("a", "b"), ["a"])


def test_column_names_match_pypower():
    variables = read_script("define_constants;").variables
    kinds = {"PQ", "PV", "REF", "NONE", "PW_LINEAR", "POLYNOMIAL"}
    for module in (idx_bus, idx_gen, idx_brch, idx_cost):
        for name in INDEX_FUNCTIONS[module.__name__.removeprefix("pypower.")]:
            assert variables[name].item() == getattr(module, name) + (name not in kinds)


def test_index_functions_give_their_values_by_position():
    assert value_of("[~, b, c, d, e, f, g, h, i, j, k, ...\n x] = idx_brch;").item() == 14


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x = 1;\ndisp('hello');", "line 2: 'disp' is unknown"),
        ("x = eval('1');", "line 1: 'eval' is unknown"),
        ("%{\n\n%}\nfor k = 1:3\nend", "line 4: 'for' is unknown"),
        ("[a, b] = deal(1, 2);", "'deal' is unknown"),
        ("x = [1 2\n3 four];", "line 2: 'four' is unknown"),
        ("x = [\n1\n2 3\n4 5];", "line 2: row 1 of x has 1 values, where other rows have 2"),
        ("x = [1 2\n3 4\n", "line 1: x is never closed"),
        ("x = [1 2\ny = [3 4];", "line 2: x is not closed before y"),
        ("x = [1,,2];", "expected a value in x, but found ','"),
        ("x = [1.2.3];", "unexpected '.3'"),
        ("x = [1 2i];", "unexpected 'i'"),
        ("x = 'open;", "no closing quote"),
        ("x = 1 2", "expected the end of the statement"),
        ("x = 1;\n%{\nx = 2;", "line 2: this block comment is never closed"),
        ("x = 1;\nif 0\nx = 2;", "line 2: this 'if' has no 'end'"),
        ("function x = a\nx = 1;\nend\nx = 2;", "line 4: unexpected 'x'"),
        ("x = sqrt(-1);", "sqrt(-1) is not a real number"),
        (SQUARE + "x = x / x;", "a matrix '/' is not supported"),
        (SQUARE + "x = x ^ 2;", "a matrix '^' is not supported"),
        ("x = [1 2] * [3 4];", "cannot multiply a 1-by-2 by a 1-by-2"),
        ("x = reshape(1:6, 4, 2);", "'reshape' is not supported with these"),
        ("x = vertcat(1, [2 3]);", "the same number of columns"),
        ("s.a = 1; clear all\nx = s.a;", "line 2: 's.a' is unknown"),
        ("x = 1; clear -except x", "plain names only"),
        ("clc x = 1", "not '='"),
        ("x = ones(1e5, 1) * ones(1, 1e5);", "compute more than the limit"),
        ("x = repmat([1 2], 1e5, 1e5);", "compute more than the limit"),
        ("x = kron(1:1e5, 1:1e5);", "compute more than the limit"),
        ("x = diag(1:1e5);", "compute more than the limit"),
        (SQUARE + "x = x + [1 2 3];", "2-by-2 and a 1-by-3"),
        (SQUARE + "y = x(3, 1);", "no row 3"),
        (SQUARE + "x(0, 1) = 1;", "0 is not a valid row"),
        (SQUARE + "x(:, 1) = [1 2 3];", "do not fit"),
        ("s.a = 1; s = 2;", "all the fields of s"),
        ("x = " + "(" * 5000, "nested deeper"),
        ("x = " + "-" * 5000 + "1", "nested deeper"),
        ("if 1\n" * 5000, "nested deeper"),
        ("x = 1:1e15;", "compute more than the limit"),
        ("x = zeros(1e9);", "compute more than the limit"),
        ("x = 1; x(1e6, 1e6) = 1;", "compute more than the limit"),
        ("x = (1:1e5)' + (1:1e5);", "compute more than the limit"),
    ],
    ids=lambda text: text[:30],
)
def test_refusals_name_the_line_and_the_cause(text, message):
    with pytest.raises(InputError, match=r"^line \d+: ") as refusal:
        read_script(text)
    assert message in str(refusal.value)


@pytest.mark.parametrize("start", ["x = 1;", "x = 'a';"])
def test_repeated_doubling_meets_the_limit(start, monkeypatch):
    monkeypatch.setattr(caps, "MAX_COMPUTED_VALUES", 10_000)
    with pytest.raises(InputError, match="limit of 10,000 values"):
        read_script(start + "x = [x x];" * 20)


def test_only_words_outside_plain_tables_are_counted(monkeypatch):
    monkeypatch.setattr(caps, "MAX_TOKENS", 100)
    assert value_of("x = [" + "1 2;" * 1000 + "]").shape == (1000, 2)
    with pytest.raises(InputError, match="limit of 100 words"):
        read_script("x = 1;" * 100)


def outcome(text):
    try:
        return np.nan_to_num(value_of(text)).tolist()
    except InputError:
        return "refused"


@settings(derandomize=True, deadline=None, max_examples=400)
@given(st.lists(st.sampled_from([*"12-+.e ,;\n", " 3", " -4", "Inf", "% ]\n"]), max_size=10))
def test_the_fast_paths_agree_with_the_grammar(pieces):
    text = f"x = [{''.join(pieces)}]"
    whole_table = outcome(text)
    with pytest.MonkeyPatch.context() as patch:
        for shortcut in ("plain_table", "plain_row"):
            patch.setattr(Scanner, shortcut, lambda _: None)
            assert outcome(text) == whole_table


OPERANDS = ["x", "0", "2", "-1", "1e308", "NaN", "[]", "'a'", "{1}", "end", ":"]
FORMS = (
    "@+@ @*@ @./@ @^@ @:@ @>@ @&@ ~@ (@)' [@,@] [@;@] x(@) x(@,@) zeros(@,@) repmat(@,@) kron(@,@) "
    "reshape(@,@) vertcat(@,@) eye(@) diag(@) sum(@) find(@) size(@,@) char(@) sqrt(@)"
)
EXPRESSIONS = expressions(OPERANDS, FORMS.split(), most=5)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.sampled_from(["1", "[1 2]", "[1 2; 3 4]", "[]"]), EXPRESSIONS, EXPRESSIONS)
def test_any_statement_gives_a_value_or_a_refusal(start, left, right):
    for statement in (f"x = {right}", f"x({left}) = {right}", f"x({left}, :) = {right}"):
        try:
            value = value_of(f"x = {start};\n{statement}")
        except InputError as error:
            assert str(error).startswith("line 2: ")
        else:
            assert isinstance(value, str | tuple) or value.ndim == 2
