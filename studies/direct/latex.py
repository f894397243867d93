"""A comparison as a LaTeX table."""

import re
from collections.abc import Mapping
from typing import Any

_ESCAPES = {sign: f"\\{sign}" for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
_COLUMNS = {
    "best": ("Best", ".7g"),
    "mean": ("Mean", ".7g"),
    "worst": ("Worst", ".7g"),
    "std": ("Std", ".3g"),
    "feasible_runs": ("Feasible", "d"),
    "gap_percent": (r"Gap (\%)", ".3f"),
    "mean_rank": ("Rank", ".2f"),
}


def _escaped(text: str) -> str:
    return "".join(_ESCAPES.get(sign, sign) for sign in re.sub(r"[\s\x00-\x1f]+", " ", text))


def _cell(value: float | None, form: str) -> str:
    return "--" if value is None else format(value, form)


def latex_table(summary: Mapping[str, Any]) -> str:
    options = summary["options"]
    caption = (
        f"{_escaped(summary['study']['title'])}: {options['runs']} runs of "
        f"{options['evaluations']} evaluations. Statistics are over the feasible runs; the gap is "
        f"from the best run to the hybrid optimum, {_cell(summary['optimum'], '.7g')}."
    )
    rows = [
        ["{" + _escaped(entry["name"]) + "}", *(_cell(entry[k], c[1]) for k, c in _COLUMNS.items())]
        for entry in summary["algorithms"]
    ]
    lines = [
        r"% Needs \usepackage{booktabs}",
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{caption}}}",
        rf"\begin{{tabular}}{{l{'r' * len(_COLUMNS)}}}",
        r"\toprule",
        " & ".join(["Algorithm", *(title for title, _ in _COLUMNS.values())]) + r" \\",
        r"\midrule",
        *(" & ".join(row) + r" \\" for row in rows),
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"
