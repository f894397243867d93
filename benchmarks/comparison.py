"""Measures all the algorithms on two studies, and rewrites the tables in docs/comparison.md."""

from pathlib import Path

from factsopf.studies import bound, compare

PAGE = Path(__file__).parent.parent / "docs/comparison.md"
MARK = "<!-- benchmarks/comparison.py writes the rest of this page -->"
VARIANTS = (("eo", "lsfeo"), ("goa", "agoa"), ("fpa", "afpa"), ("cs", "cshs"), ("hs", "cshs"))


def cell(value: float | None, form: str = ".3f") -> str:
    return "–" if value is None else format(value, form)


def section(study: str) -> list[str]:
    result = compare(study, runs=30)
    lines = [
        f"## {study}",
        "",
        f"The hybrid optimum is {result.optimum:.3f} $/h, and the bound {bound(study).bound:.3f}."
        f" Friedman's test gives p = {result.friedman['p']:.1g}.",
        "",
        "| algorithm | rank | feasible | best | mean | worst | std | gap % | polished |",
        "| --- |" + " ---: |" * 8,
    ]
    for entry in sorted(result.algorithms, key=lambda entry: entry["mean_rank"]):
        numbers = [
            cell(entry[k]) for k in ("best", "mean", "worst", "std", "gap_percent", "polished")
        ]
        cells = [entry["name"], cell(entry["mean_rank"], ".1f"), str(entry["feasible_runs"])]
        lines.append(f"| {' | '.join(cells + numbers)} |")
    lines += [
        "",
        "| parent | variant | better at 5% | Holm-corrected p |",
        "| --- | --- | --- | ---: |",
    ]
    tests = {frozenset(test["pair"]): test for test in result.wilcoxon}
    for pair in VARIANTS:
        test = tests[frozenset(pair)]
        lines.append(
            f"| {' | '.join(pair)} | {test['better'] or 'neither'} | {test['p_holm']:.2g} |"
        )
    return [*lines, ""]


if __name__ == "__main__":
    head = PAGE.read_text(encoding="utf-8").partition(MARK)[0]
    body = [line for study in ("ieee30-cost", "ieee30-valve-cupfc") for line in section(study)]
    PAGE.write_text("\n".join([head + MARK, "", *body]), encoding="utf-8")
