"""A comparison as LaTeX tables."""

import math
import re
from collections.abc import Sequence

from ..results.records.compare import CompareAcrossSummary, CompareSummary, WilcoxonTest
from .side_by_side import SettingsRow

_ESCAPES = {sign: f"\\{sign}" for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
_MOST_COLUMNS = 5  # of settings or studies, that fit on a page
_MOST_ROWS = 40  # that fit on a page


def _escaped(text: str) -> str:
    """Text that LaTeX prints as it is.

    It is in braces, or a leading [ or * would be read as an option of the row before.
    """
    plain = re.sub(r"[\s\x00-\x1f]+", " ", text)
    return "{" + "".join(_ESCAPES.get(sign, sign) for sign in plain) + "}"


def _number(value: float | None, form: str) -> str:
    if value is None or not math.isfinite(value):
        return "--"
    digits, _, exponent = format(value, form).partition("e")
    if exponent:
        return rf"${digits}\times10^{{{int(exponent)}}}$"
    return digits.removesuffix(".").replace("-", "$-$")


def _table(caption: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    head = [r"\toprule", " & ".join(header) + r" \\", r"\midrule"]
    body = [*(" & ".join(row) + r" \\" for row in rows), r"\bottomrule"]
    columns = f"{{l{'r' * (len(header) - 1)}}}"
    caption = rf"\caption{{{caption}}}"
    if len(rows) > _MOST_ROWS:
        lines = [r"% Needs \usepackage{booktabs,longtable}", r"{\small"]
        lines += [rf"\begin{{longtable}}{columns}", caption + r" \\", *head, r"\endfirsthead"]
        lines += [*head, r"\endhead", *body, r"\end{longtable}}"]
    else:
        lines = [r"% Needs \usepackage{booktabs}", r"\begin{table}", r"\centering\small", caption]
        lines += [rf"\begin{{tabular}}{columns}", *head, *body, r"\end{tabular}", r"\end{table}"]
    return "\n".join(lines) + "\n"


def statistics_table(summary: CompareSummary) -> str:
    """A row of statistics for each algorithm, on one study."""
    reference = summary.reference
    tests = summary.tests_against(reference)
    caption = (
        f"{_escaped(summary.study.title)}: {summary.options.runs} runs of "
        f"{summary.options.evaluations} evaluations. Statistics are over the feasible runs; the "
        f"gap is from the best run to the best known value, {_number(summary.optimum, '#.7g')}."
    )
    if tests:
        over = "these tests" if summary.against else "all pairs"
        caption += (
            f" $p$ is Wilcoxon's signed-rank test against {_escaped(reference)}, Holm-corrected "
            rf"over {over}; at 5\% an algorithm is better ($+$), worse ($-$) or neither "
            r"($\approx$)."
        )
    header = ["Algorithm", "Best", "Mean", "Worst", "Std", "Feasible", r"Gap (\%)", "Rank", "$p$"]
    rows = [
        [
            _escaped(entry.name),
            *(_number(value, "#.7g") for value in (entry.best, entry.mean, entry.worst)),
            _number(entry.std, ".3g"),
            str(entry.feasible_runs),
            _number(entry.gap_percent, ".3f"),
            _number(entry.mean_rank, ".2f"),
            _p_and_sign(tests.get(entry.name), reference),
        ]
        for entry in summary.algorithms
    ]
    return _table(caption, header, rows)


def _p_and_sign(test: WilcoxonTest | None, reference: str) -> str:
    if test is None:
        return "--"
    sign = {None: r"\approx", reference: "-"}.get(test.better, "+")
    return f"{_number(test.p_holm, '.2g')} ${sign}$"


def settings_tables(title: str, names: Sequence[str], rows: Sequence[SettingsRow]) -> str:
    """The best settings side by side, in as many tables as a page's width needs."""
    caption = (
        f"{_escaped(title)}: the settings of the best feasible runs, verified by a power flow."
    )
    tables = []
    for page in _pages(len(names)):
        cells = [
            [_escaped(heading.label), _number(heading.low, "g"), _number(heading.high, "g")]
            + [_number(values.get(name), f".{heading.decimals}f") for name in names[page]]
            for heading, values in rows
        ]
        header = ["Control", "Min", "Max", *map(_escaped, names[page])]
        tables.append(_table(caption, header, cells))
    return "\n".join(tables)


def ranks_tables(summary: CompareAcrossSummary) -> str:
    """Each algorithm's place in each study, in as many tables as a page's width needs."""
    reference = summary.reference
    caption = (
        "Each algorithm's place in each study, by its Friedman rank there, and its mean place. "
        rf"$+/\approx/-$ counts the studies where it is better than {_escaped(reference)} at 5\%, "
        "neither, or worse, by Wilcoxon's signed-rank test with Holm's correction."
    )
    if test := summary.friedman:
        caption += f" Friedman's test over the studies gives p = {_number(test.p, '.2g')}."
    tables = []
    for page in _pages(len(summary.studies)):
        rows = []
        for entry in summary.algorithms:
            places = [_number(place, "g") for place in entry.places[page]]
            tally = f"{entry.tally.better}/{entry.tally.same}/{entry.tally.worse}"
            shown = "--" if entry.name == reference else tally
            rows.append([_escaped(entry.name), *places, _number(entry.mean_rank, ".2f"), shown])
        folders = [_escaped(study.folder) for study in summary.studies[page]]
        tables.append(_table(caption, ["Algorithm", *folders, "Mean", r"$+/\approx/-$"], rows))
    return "\n".join(tables)


def _pages(columns: int) -> list[slice]:
    """The columns that go on each page."""
    return [slice(k, k + _MOST_COLUMNS) for k in range(0, columns, _MOST_COLUMNS)]
