"""Measures all the algorithms and the standard problems, and rewrites docs/comparison.md's tables.

python benchmarks/comparison.py     # about 45 minutes on two cores
"""

import csv
from pathlib import Path
from typing import Any

from factsopf.studies import bound, compare, solve

ROOT = Path(__file__).parent.parent
PAGE = ROOT / "docs/comparison.md"
MARK = "<!-- benchmarks/comparison.py writes the rest of this page -->"
VARIANTS = (("eo", "lsfeo"), ("goa", "agoa"), ("fpa", "afpa"), ("cs", "cshs"), ("hs", "cshs"))
FIGURES = ("best", "mean", "worst", "std", "gap_percent", "polished")
# The runs and evaluations of each study, and other rules to put beside the defaults.
STUDIES: dict[str, tuple[int, int, dict[str, dict[str, Any]]]] = {
    "ieee30-cost": (30, 6000, {"`--units own`": {"units": "own"}}),
    "ieee30-valve-cupfc": (30, 6000, {}),
    "ieee118-cost": (15, 30_000, {"`--repair`": {"repair": True}}),
}


def cell(value: float | None, form: str) -> str:
    return "–" if value is None else format(value, form)


def table(header: list[str], rows: list[list[str]], words: int = 1) -> list[str]:
    rule = ["---"] * words + ["---:"] * (len(header) - words)
    return [f"| {' | '.join(row)} |" for row in (header, rule, *rows)] + [""]


def section(study: str) -> list[str]:
    runs, evaluations, others = STUDIES[study]
    result, *beside = (
        compare(study, runs=runs, evaluations=evaluations, workers=2, **rules)
        for rules in ({}, *others.values())
    )
    form, rows = ".3f" if result.optimum < 1e4 else ",.0f", []
    for entry in sorted(result.algorithms, key=lambda entry: entry["mean_rank"]):
        row = [entry["name"], cell(entry["mean_rank"], ".1f"), str(entry["feasible_runs"])]
        row += [cell(entry[k], ".3f" if k == "gap_percent" else form) for k in FIGURES]
        for other in beside:
            (same,) = (e for e in other.algorithms if e["name"] == entry["name"])
            row.append(f"{cell(same['mean'], form)} ({same['feasible_runs']})")
        rows.append(row)
    tests = {frozenset(test["pair"]): test for test in result.wilcoxon}
    pairs = [(pair, tests[frozenset(pair)]) for pair in VARIANTS]
    header = ["algorithm", "rank", "feasible", "best", "mean", "worst", "std", "gap %", "polished"]
    return [
        f"### {study}",
        "",
        f"{runs} runs of {evaluations:,} evaluations. The best known value is "
        f"{result.optimum:{form}} $/h, and the bound {bound(study).bound:{form}}. "
        f"Friedman's test gives p = {result.friedman['p']:.1g}.",
        "",
        *table(header + [f"mean (feasible) with {rules}" for rules in others], rows),
        *table(
            ["parent", "variant", "better at 5%", "Holm-corrected p"],
            [[*pair, t["better"] or "neither", f"{t['p_holm']:.2g}"] for pair, t in pairs],
            words=3,
        ),
    ]


def standard_problems() -> list[str]:
    with (ROOT / "tests/samples/benchmark_targets.csv").open(encoding="utf-8") as file:
        targets = list(csv.DictReader(file))
    rows = []
    for target in targets:
        result, published = solve(target["study"]), target["published"]
        figures = [f"{result.objective:.7g}", f"{float(target['best_known']):.7g}"]
        figures.append(f"{published} ({target['source']})" if published else "–")
        rows.append([target["study"], result.study["title"], *figures])
    header = ["study", "problem", "`solve`", "best known", "published"]
    return ["### The standard problems", "", *table(header, rows, words=2)]


if __name__ == "__main__":
    body = [line for study in STUDIES for line in section(study)] + standard_problems()
    head = PAGE.read_text(encoding="utf-8").partition(MARK)[0]
    PAGE.write_text("\n".join([head + MARK, "", *body]), encoding="utf-8")
