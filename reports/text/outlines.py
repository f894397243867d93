"""Each kind of result in words and tables."""

from collections.abc import Callable
from dataclasses import replace

from .bound import bound_outline
from .check import check_outline
from .compare import compare_outline
from .outages import outages_outline
from .security_words import not_run
from .solve.equipment import terminal_sections
from .solve.money_words import implied_prices
from .solve.outline import solve_outline
from .words import (
    Outline,
    Section,
    Summary,
    counted,
    figure,
    fixed,
    sentence,
    sites,
    term_name,
    term_unit,
    violations,
)


def _no_flow(summary: Summary) -> str:
    return sentence(summary.get("message", "the power flow does not converge"))


def _flow(summary: Summary) -> Outline:
    title = (
        f"Power flow of {summary['study']['title']}, {counted(summary['buses'], 'bus', 'buses')}"
    )
    if summary["status"] != "converged":
        return Outline(title, "No convergence", _no_flow(summary), False)
    rows = [
        [name, fixed(summary[f"{name}_mw"], 4), "MW"]
        for name in ("generation", "load", "loss", "slack")
    ]
    if "dc_loss_mw" in summary:
        rows.insert(3, ["loss in DC lines", fixed(summary["dc_loss_mw"], 4), "MW"])
    for name, key in (("lowest voltage", "min_voltage"), ("highest voltage", "max_voltage")):
        rows.append([name, fixed(summary[key], 4), f"p.u. at bus {summary[f'{key}_bus']}"])
    sections = [
        Section("Totals", (), rows, "lrl"),
        *terminal_sections(summary),
        *violations(summary, "Outside the case's limits"),
    ]
    return Outline(title, f"Loss {fixed(summary['loss_mw'], 4)} MW", "Converged.", True, sections)


def _rank(summary: Summary) -> Outline:
    if summary["status"] == "failed":
        verdict = f"The ranking needs the case's own settings to work. {_no_flow(summary)}"
        return Outline(summary["study"]["title"], "No convergence", verdict, False)
    rows = [
        [str(k), str(b["bus"]), fixed(b["severity"], 2), fixed(b["l_index"], 4)]
        + [fixed(b["voltage"], 4)]
        for k, b in enumerate(summary["buses"], 1)
    ]
    table = Section("Load buses", ("rank", "bus", "severity", "L-index", "p.u."), rows, "rrrrr")
    answer = f"Weakest buses: {', '.join(row[1] for row in rows[:5])}"
    verdict = "From the power flow of the case's own settings. High voltage counts as severe too."
    return Outline(summary["study"]["title"], answer, verdict, True, [table])


def _pareto(summary: Summary) -> Outline:
    title = summary["study"]["title"]
    terms = summary["objectives"]
    points = summary["points"]
    cut = f" Cut short ({summary['cut_short']})." if summary["cut_short"] else ""
    if not points:
        advice = f"Run `solve` on the study to see why.{cut}"
        return Outline(title, "No feasible point found", advice, False)
    best = points[summary["compromise"]]
    values = (f"{term_name(t)} {figure(best['terms'][t])} {term_unit(t)}".strip() for t in terms)
    answer = f"Best compromise: {', '.join(values)}"
    answer += f", with {sites(best['devices'])}" * bool(best["devices"])
    states = f" in all {summary['states']:,} states" if summary.get("states", 1) > 1 else ""
    verdict = (
        f"{counted(len(points), 'point')}, each verified by the power flow{states} "
        f"and none dominated.{cut}"
    )
    harmed = [
        point.get("security", {}).get("outages_with", {}).get("any_harm", 0) for point in points
    ]
    if any(harmed):
        verdict += (
            f" At {sum(map(bool, harmed)):,} of them, outages shed load or break limits that "
            "have a price."
        )
    if omitted := not_run(summary.get("security", {})):
        verdict += f" {sentence(omitted)}"
    if count := harmed[summary["compromise"]]:
        outages = counted(summary["security"]["outages"], "outage")
        answer += f"; load is shed or a limit broken after {count:,} of {outages}"
    if "weights" in summary and (prices := implied_prices(summary)):
        answer += f". Operating cost is not all cash. {prices}"
    every = [device for point in points for device in point["devices"]]
    weighed = summary.get("also_weighed", {})
    sized = "investment" in terms
    shown = [*terms, *weighed]
    rows = [
        [f"{'* ' * (point is best)}{k}", *(figure(point["terms"][term]) for term in shown)]
        + [fixed(sum(device["size_mva"] for device in point["devices"]), 2)] * sized
        + [sites(point["devices"], every) or "none"] * bool(every)
        for k, point in enumerate(points)
    ]
    numbers = ["point", *(f"{term_name(t)}, {term_unit(t)}".strip(", ") for t in shown)]
    numbers += ["MVA"] * sized
    remark = (
        "* The fuzzy best compromise: the largest sum of memberships, each 1 at a term's best "
        "and 0 at its worst. "
        + "".join(
            f"Each point also weighs {term_name(term)}, at {weight:g}, which is no axis here. "
            for term, weight in weighed.items()
        )
        + f"{counted(summary['inner_solves'], 'solve')} by Ipopt in {summary['seconds']:.1f} s."
    )
    header = numbers + ["devices"] * bool(every)
    align = "r" * len(numbers) + "l" * bool(every)
    if any(harmed):
        header = [*header, "outages not met"]
        align = f"{align}r"
        rows = [[*row, f"{count:,}"] for row, count in zip(rows, harmed, strict=True)]
    front = Section("Front", header, rows, align, remark, 40)
    return Outline(title, answer, verdict, True, [front], any(harmed) or bool(omitted))


def _list(summary: Summary) -> Outline:
    sections = [
        Section(
            kind.capitalize(), (), [[e["name"], e["title"]] for e in summary[kind]], "ll", most=None
        )
        for kind in ("studies", "cases", "algorithms", "devices", "examples")
    ]
    return Outline("Bundled with factsopf", "", "", True, sections)


_OUTLINES: dict[str, Callable[[Summary], Outline]] = {
    "solve": solve_outline,
    "check": check_outline,
    "bound": bound_outline,
    "compare": compare_outline,
    "pareto": _pareto,
    "flow": _flow,
    "outages": outages_outline,
    "rank": _rank,
    "list": _list,
}


def outline_of(summary: Summary) -> Outline:
    outline = _OUTLINES[summary["command"]](summary)
    if not (left_out := summary.get("study", {}).get("loaded_with", {}).get("left_out")):
        return outline
    remark = f"Left out of the case, as asked: {'; '.join(left_out.values())}."
    return replace(outline, verdict=f"{outline.verdict} {remark}")
