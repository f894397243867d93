"""A comparison as LaTeX tables."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from ..results.tested import reference, tests_against

Summary = Mapping[str, Any]

_ESCAPES = {sign: f"\\{sign}" for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
_COLUMNS = {
    "best": ("Best", "#.7g"),
    "mean": ("Mean", "#.7g"),
    "worst": ("Worst", "#.7g"),
    "std": ("Std", ".3g"),
    "feasible_runs": ("Feasible", "d"),
    "gap_percent": (r"Gap (\%)", ".3f"),
    "mean_rank": ("Rank", ".2f"),
}
_ACROSS = 5  # columns of settings or studies that fit on a page
_DOWN = 40  # rows that do


def _escaped(text: str) -> str:
    """In braces, or a leading [ or * would be read as an option of the row before."""
    plain = re.sub(r"[\s\x00-\x1f]+", " ", text)
    return "{" + "".join(_ESCAPES.get(sign, sign) for sign in plain) + "}"


def _cell(value: float | None, form: str) -> str:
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
    if len(rows) > _DOWN:
        lines = [r"% Needs \usepackage{booktabs,longtable}", r"{\small"]
        lines += [rf"\begin{{longtable}}{columns}", caption + r" \\", *head, r"\endfirsthead"]
        lines += [*head, r"\endhead", *body, r"\end{longtable}}"]
    else:
        lines = [r"% Needs \usepackage{booktabs}", r"\begin{table}", r"\centering\small", caption]
        lines += [rf"\begin{{tabular}}{columns}", *head, *body, r"\end{tabular}", r"\end{table}"]
    return "\n".join(lines) + "\n"


def statistics_table(summary: Summary) -> str:
    options = summary["options"]
    first = reference(summary)
    tests = tests_against(first, summary)
    over = "these tests" if summary["against"] else "all pairs"
    caption = (
        f"{_escaped(summary['study']['title'])}: {options['runs']} runs of "
        f"{options['evaluations']} evaluations. Statistics are over the feasible runs; the gap is "
        f"from the best run to the best known value, {_cell(summary['optimum'], '#.7g')}."
    )
    if tests:
        caption += (
            f" $p$ is Wilcoxon's signed-rank test against {_escaped(first)}, Holm-corrected over "
            rf"{over}; at 5\% an algorithm is better ($+$), worse ($-$) or neither ($\approx$)."
        )
    rows = [
        [_escaped(entry["name"]), *(_cell(entry[k], c[1]) for k, c in _COLUMNS.items())]
        + [_tested(tests.get(entry["name"]), first)]
        for entry in summary["algorithms"]
    ]
    return _table(caption, ["Algorithm", *(title for title, _ in _COLUMNS.values()), "$p$"], rows)


def _tested(test: Summary | None, first: str) -> str:
    if test is None:
        return "--"
    sign = {None: r"\approx", first: "-"}.get(test["better"], "+")
    return f"{_cell(test['p_holm'], '.2g')} ${sign}$"


def settings_tables(title: str, table: Mapping[str, Sequence[Any]]) -> str:
    """Of `side_by_side`, in as many parts as a page's width needs."""
    labels, low, high, *_ = table.values()
    caption = (
        f"{_escaped(title)}: the settings of the best feasible runs, verified by a power flow."
    )
    parts = []
    for names in _in_parts(list(table)[3:]):
        rows = [
            [_escaped(label), _cell(low[k], "g"), _cell(high[k], "g")]
            + [_cell(table[name][k], _form(label)) for name in names]
            for k, label in enumerate(labels)
        ]
        parts.append(_table(caption, ["Control", "Min", "Max", *map(_escaped, names)], rows))
    return "\n".join(parts)


def _form(label: str) -> str:
    """Voltages and taps need six decimals, or their rounding alone can break a limit."""
    if label.endswith(("_bus", "_branch")):
        return ".0f"
    return ".4f" if label.lower().rstrip(")").endswith(("mw", "mvar", "$/h")) else ".6f"


def ranks_tables(summary: Summary) -> str:
    first = reference(summary)
    entries = summary["algorithms"]
    caption = (
        "Each algorithm's place in each study, by its Friedman rank there, and its mean place. "
        rf"$+/\approx/-$ counts the studies where it is better than {_escaped(first)} at 5\%, "
        "neither, or worse, by Wilcoxon's signed-rank test with Holm's correction."
    )
    if summary["friedman"]:
        caption += (
            f" Friedman's test over the studies gives p = {_cell(summary['friedman']['p'], '.2g')}."
        )
    parts = []
    for studies in _in_parts(list(enumerate(summary["studies"]))):
        rows = [
            [_escaped(e["name"]), *(_cell(e["places"][k], "g") for k, _ in studies)]
            + [_cell(e["mean_rank"], ".2f")]
            + ["--" if e["name"] == first else "/".join(map(str, e["tally"].values()))]
            for e in entries
        ]
        names = [_escaped(part["folder"]) for _, part in studies]
        parts.append(_table(caption, ["Algorithm", *names, "Mean", r"$+/\approx/-$"], rows))
    return "\n".join(parts)


def _in_parts(items: list[Any]) -> list[list[Any]]:
    return [items[k : k + _ACROSS] for k in range(0, len(items), _ACROSS)]
