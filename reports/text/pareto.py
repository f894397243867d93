"""The outline of `pareto`."""

from ...studies.results.records.pareto import FrontPoint, ParetoSummary
from .shared.objective import described_term, implied_prices
from .shared.outline import Column, Outline, Section, by_column
from .shared.security import not_run
from .shared.words import counted, figure, fixed, sentence, sites, spaced, with_unit


def pareto_outline(summary: ParetoSummary) -> Outline:
    """Reports the best compromise, and the front that it is on."""
    title = summary.study.title
    cut_short = f"Cut short ({summary.cut_short})." if summary.cut_short else ""
    if summary.compromise is None:
        advice = spaced("Run `solve` on the study to see why.", cut_short)
        return Outline(title, "No feasible point found", advice, False)
    states = f" in all {summary.states:,} states" if (summary.states or 1) > 1 else ""
    points = counted(len(summary.points), "point")
    sentences = [
        f"{points}, each verified by the power flow{states} and none dominated.",
        cut_short,
    ]
    if harmed := sum(_outages_not_met(point) > 0 for point in summary.points):
        sentences.append(
            f"At {harmed:,} of them, outages shed load or break limits that have a price."
        )
    if omitted := not_run(summary.security) if summary.security else "":
        sentences.append(sentence(omitted))
    answer = _answer(summary, summary.points[summary.compromise])
    is_mixed = bool(harmed or omitted)
    return Outline(title, answer, spaced(*sentences), True, [_front(summary)], is_mixed)


def _outages_not_met(point: FrontPoint) -> int:
    counts = point.security.outages_with if point.security else None
    return counts.any_harm if counts else 0


def _answer(summary: ParetoSummary, best: FrontPoint) -> str:
    values = []
    for term in summary.objectives:
        name, unit, _ = described_term(term)
        values.append(spaced(name, figure(best.terms[term]), unit))
    text = f"Best compromise: {', '.join(values)}"
    if best.devices:
        text += f", with {sites(best.devices)}"
    if summary.security and (count := _outages_not_met(best)):
        outages = counted(summary.security.outages, "outage")
        text += f"; load is shed or a limit broken after {count:,} of {outages}"
    if prices := implied_prices(summary):
        text += f". Operating cost is not all cash. {prices}"
    return text


def _front(summary: ParetoSummary) -> Section:
    points = summary.points
    numbers = [f"* {k}" if k == summary.compromise else str(k) for k in range(len(points))]
    columns = [Column("point", numbers)]
    for term in (*summary.objectives, *summary.also_weighed):
        name, unit, _ = described_term(term)
        columns.append(Column(with_unit(name, unit), [figure(p.terms[term]) for p in points]))
    if "investment" in summary.objectives:
        sizes = [sum(device.size_mva or 0 for device in point.devices) for point in points]
        columns.append(Column("MVA", [fixed(size, 2) for size in sizes]))
    if all_devices := [device for point in points for device in point.devices]:
        names = [sites(point.devices, all_devices) or "none" for point in points]
        columns.append(Column("devices", names, "l"))
    if any(map(_outages_not_met, points)):
        columns.append(Column("outages not met", [f"{_outages_not_met(p):,}" for p in points]))
    remark = spaced(
        "* The fuzzy best compromise: the largest sum of memberships, each 1 at a term's best "
        "and 0 at its worst.",
        *(
            f"Each point also weighs {described_term(term).name}, at {weight:g}, which is no "
            "axis here."
            for term, weight in summary.also_weighed.items()
        ),
        f"{counted(summary.inner_solves, 'solve')} by Ipopt in {summary.seconds:.1f} s.",
    )
    return Section("Front", *by_column(columns), remark, most=40)
