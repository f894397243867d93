"""Each kind of result in words and tables."""

from collections.abc import Callable

from ._solve_outline import solve_outline
from ._validation_outlines import bound_outline, check_outline, compare_outline
from ._words import Outline, Section, Summary, counted, fixed, violations


def _flow(summary: Summary) -> Outline:
    title = (
        f"Power flow of {summary['study']['title']}, {counted(summary['buses'], 'bus', 'buses')}"
    )
    if summary["status"] != "converged":
        verdict = "Newton's method failed from the file's voltages and from a flat start."
        return Outline(title, "No convergence", verdict, False)
    rows = [
        [name, fixed(summary[f"{name}_mw"], 4), "MW"]
        for name in ("generation", "load", "loss", "slack")
    ]
    for name, key in (("lowest voltage", "min_voltage"), ("highest voltage", "max_voltage")):
        rows.append([name, fixed(summary[key], 4), f"p.u. at bus {summary[f'{key}_bus']}"])
    sections = [
        Section("Totals", (), rows, "lrl"),
        *violations(summary, "Outside the case's limits"),
    ]
    return Outline(title, f"Loss {fixed(summary['loss_mw'], 4)} MW", "Converged.", True, sections)


def _rank(summary: Summary) -> Outline:
    rows = [
        [str(k), str(b["bus"]), fixed(b["severity"], 2), fixed(b["l_index"], 4)]
        + [fixed(b["voltage"], 4)]
        for k, b in enumerate(summary["buses"], 1)
    ]
    table = Section("Load buses", ("rank", "bus", "severity", "L-index", "p.u."), rows, "rrrrr")
    answer = f"Weakest buses: {', '.join(row[1] for row in rows[:5])}"
    verdict = "From the power flow of the case's own settings. High voltage counts as severe too."
    return Outline(summary["study"]["title"], answer, verdict, True, [table])


def _list(summary: Summary) -> Outline:
    sections = [
        Section(
            kind.capitalize(), (), [[e["name"], e["title"]] for e in summary[kind]], "ll", most=None
        )
        for kind in ("studies", "cases", "algorithms", "devices")
    ]
    return Outline("Bundled with factsopf", "", "", True, sections)


_OUTLINES: dict[str, Callable[[Summary], Outline]] = {
    "solve": solve_outline,
    "check": check_outline,
    "bound": bound_outline,
    "compare": compare_outline,
    "flow": _flow,
    "rank": _rank,
    "list": _list,
}


def outline_of(summary: Summary) -> Outline:
    return _OUTLINES[summary["command"]](summary)
