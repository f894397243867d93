"""The outline of `outages`."""

from collections.abc import Iterator, Sequence

from ...studies.results.records.outages import OutagesSummary, RankedState
from ...studies.results.records.state import Violation
from .shared.outline import Column, Outline, Section, by_column
from .shared.security import broken_limits, load_cut_off, not_run, not_run_sections
from .shared.violations import value_and_limit
from .shared.words import agreeing, and_more, counted, listed, sentence, spaced
from .shared.work_list import work_list_sections

_MOST = 10  # rows of a ranking
_NAMED = 3  # elements that an outage takes out
_RESPONSES = {
    "automatic": "The remaining units share the change in MW, within their limits. Each holds its "
    "voltage until it reaches an Mvar limit, with nothing lost too. What a split cuts off goes "
    "dark.",
    "textbook": "Units hold their voltage and MW, and the slack takes up the rest. Mvar limits are "
    "checked, not enforced.",
}


def outages_outline(summary: OutagesSummary) -> Outline:
    """Reports how many outages break a limit, and what there is to mend."""
    title = f"Outages of {summary.study.title}"
    rows = [[text] for text in summary.assumed]
    assumed = [Section("Assumed", (), rows, "l", most=None)] if rows else []
    if summary.status == "failed":
        answer = "No power flow with nothing lost, so no outage was run"
        verdict = sentence(summary.message)
        if not summary.has_given_settings:
            verdict += " The case's own settings may be no operating point: try those of"
            verdict += " `solve --out`."
        return Outline(title, answer, verdict, False, assumed)
    security = summary.security
    limits = work_list_sections(security, summary.totals.scenarios > 1) or [_most_often(summary)]
    tables = [*limits, _worst_outages(summary), _by_kind(summary), _already_broken(summary)]
    sections = [table for table in tables if table.rows]
    sections += [*not_run_sections(security, leads=False), *assumed, _method(summary)]
    verdict = spaced(*_verdict(summary), load_cut_off(security))
    good = summary.status == "feasible"
    return Outline(title, _answer(summary), verdict, good, sections, bool(not_run(security)))


def _answer(summary: OutagesSummary) -> str:
    outages = counted(summary.security.outages, "outage")
    if harmful := summary.totals.harmful_outages:
        text = f"{harmful:,} of {outages} {agreeing(harmful, 'break')} a limit"
        if summary.totals.outages_without_flow:
            text += f" or {agreeing(harmful, 'leave')} no power flow"
    elif summary.status == "feasible":
        text = f"No limit is broken in {outages}"
    else:
        text = f"No further limit is broken in {outages}"
    if omitted := not_run(summary.security):
        text += f"; {omitted}"
    if phrases := broken_limits(summary.security):
        text += f". To mend: {listed(phrases)}"
    return text


def _verdict(summary: OutagesSummary) -> Iterator[str]:
    if summary.status == "feasible":
        states = counted(summary.totals.states, "state")
        yield f"Every limit holds to {summary.options.tolerance:g} p.u. in {states}."
    else:
        yield from _with_nothing_lost(summary)
        yield from _unlike_solve(summary)
    if "loadability" in summary.not_applied:
        yield "The load is the study's own: the weight on loadability does not raise it."


def _with_nothing_lost(summary: OutagesSummary) -> Iterator[str]:
    if without_flow := summary.totals.scenarios_without_flow:
        yield (
            f"With nothing lost there is no power flow in {counted(without_flow, 'scenario')}, "
            "whose outages were not run."
        )
    if broken := summary.totals.limits_already_broken:
        yield (
            f"{counted(broken, 'limit')} {agreeing(broken, 'are')} broken with nothing lost. "
            "Such a limit counts against an outage only where that makes it clearly worse."
        )
    if not (without_flow or broken):
        yield "With nothing lost, the grid is within its limits."


def _unlike_solve(summary: OutagesSummary) -> Iterator[str]:
    """Says why limits may break here in a study that `solve` finds feasible."""
    if (scenarios := summary.totals.scenarios) > 1:
        yield (
            f"The same settings serve all {scenarios:,} scenarios, and the slack alone follows the "
            "load, whereas `solve` dispatches each on its own."
        )
    if actions := [name for name in summary.not_applied if name != "loadability"]:
        yield f"Not applied, though the study allows it: {', '.join(actions)}."


def _by_kind(summary: OutagesSummary) -> Section:
    counts = {"no power flow": summary.totals.outages_without_flow} | summary.outages_breaking
    rows = [[kind, f"{count:,}"] for kind, count in counts.items() if count]
    return Section("What the outages break", ("what", "outages"), rows, "lr")


def _worst_outages(summary: OutagesSummary) -> Section:
    rows = []
    for state in summary.worst_states[:_MOST]:
        name = _state(summary, state, state.at)
        if state.converged and (worst := state.worst):
            value, limit = value_and_limit(worst)
            breach = f"{worst.where}: {worst.kind} {value}, limit\N{NO-BREAK SPACE}{limit}"
            rows.append([name, f"{state.caused or 0:,}", breach])
        else:
            rows.append([name, "–", state.message])
    remark = and_more(summary.totals.ranked_states - _MOST)
    header = ("outage", "limits", "the worst")
    return Section("Worst outages", header, rows, "lrl", remark, leads=True, is_wide=True)


def _most_often(summary: OutagesSummary) -> Section:
    """The table that stands in for a work list, where the result has none."""
    rows = [
        [f"{v.where}: {v.kind}", f"{v.states:,}", *value_and_limit(v), _state(summary, v)]
        for v in summary.most_often_broken[:_MOST]
    ]
    header = ("limit", "times", "worst", "allowed", "after losing")
    remark = and_more(summary.totals.limits_broken_by_outages - _MOST)
    return Section("Limits broken most often", header, rows, "lrrrl", remark)


def _already_broken(summary: OutagesSummary) -> Section:
    broken = summary.already_broken[:_MOST]
    columns = [
        Column("limit", [f"{v.where}: {v.kind}" for v in broken], "l"),
        Column("value", [value_and_limit(v)[0] for v in broken]),
        Column("allowed", [value_and_limit(v)[1] for v in broken]),
    ]
    if summary.totals.scenarios > 1:
        columns.append(Column("scenarios", [f"{v.states:,}" for v in broken]))
        columns.append(Column("worst in", [v.scenario for v in broken], "l"))
    remark = and_more(summary.totals.limits_already_broken - _MOST)
    return Section("Broken with nothing lost", *by_column(columns), remark)


def _method(summary: OutagesSummary) -> Section:
    settings = f"the settings of {summary.options.settings or 'the case'}"
    if summary.saved_as:
        settings = "the given settings"
    flows = counted(summary.totals.states, "power flow")
    response = _RESPONSES.get(summary.security.response)
    remark = spaced(f"{flows} at {settings}. After an outage, emergency limits apply.", response)
    return Section("Method", remark=remark)


def _state(summary: OutagesSummary, state: RankedState | Violation, at: Sequence[str] = ()) -> str:
    """Names a state, with the places of what is lost if `at` gives them."""
    name = state.outage or "nothing lost"
    if at:
        more = f" and {len(at) - _NAMED:,} more" if len(at) > _NAMED else ""
        name += f" ({', '.join(at[:_NAMED])}{more})"
    return f"{name} in {state.scenario}" if summary.totals.scenarios > 1 else name
