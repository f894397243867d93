"""The outline of `outages`."""

from collections.abc import Iterator, Sequence

from .security_words import broken_limits, load_cut_off, not_run, not_run_remark
from .words import Outline, Section, Summary, breach_figures, counted, listed, sentence
from .work_list import work_list_sections

_MOST = 10  # rows of a ranking
_OWN_LOAD = "The load is the study's own: the weight on loadability does not raise it."
_RESPONSES = {
    "automatic": "The remaining units share the change in MW, within their limits. Each holds its "
    "voltage until it reaches an Mvar limit, with nothing lost too. What a split cuts off goes "
    "dark.",
    "textbook": "Units hold their voltage and MW, and the slack takes up the rest. Mvar limits are "
    "checked, not enforced.",
}


def outages_outline(summary: Summary) -> Outline:
    title = f"Outages of {summary['study']['title']}"
    assumed = [[text] for text in summary["assumed"]]
    closing = [Section("Assumed", (), assumed, "l", most=None)] if assumed else []
    if summary["status"] == "failed":
        answer = "No power flow with nothing lost, so no outage was run"
        hint = " The case's own settings may be no operating point: try those of `solve --out`."
        verdict = sentence(summary["message"])
        if not (summary["options"]["settings"] or "saved_as" in summary):
            verdict += hint
        return Outline(title, answer, verdict, False, closing)
    security = summary["security"]
    work = work_list_sections(security, summary["totals"]["scenarios"] > 1)
    # A result of an earlier release has no work list.
    tables = [*(work or [_often(summary)]), _worst(summary), _by_kind(summary), _already(summary)]
    sections = [table for table in tables if table.rows]
    if remark := not_run_remark(security):
        sections.append(Section("Outages that were not run", remark=remark))
    sections += [*closing, _method(summary)]
    good = summary["status"] == "feasible"
    is_mixed = bool(not_run(security))
    return Outline(title, _answer(summary), _verdict(summary), good, sections, is_mixed)


def _answer(summary: Summary) -> str:
    totals = summary["totals"]
    security = summary["security"]
    outages = counted(security["outages"], "outage")
    harmful = totals["harmful_outages"]
    if harmful:
        text = f"{harmful:,} of {outages} {'breaks' if harmful == 1 else 'break'} a limit"
        if totals["outages_without_flow"]:
            text += f" or {'leaves' if harmful == 1 else 'leave'} no power flow"
    elif summary["status"] == "feasible":
        text = f"No limit is broken in {outages}"
    else:
        text = f"No further limit is broken in {outages}"
    if omitted := not_run(security):
        text += f"; {omitted}"
    if phrases := broken_limits(security):
        text += f". To mend: {listed(phrases)}"
    return text


def _verdict(summary: Summary) -> str:
    totals = summary["totals"]
    tolerance = summary["options"]["tolerance"]
    if summary["status"] != "feasible":
        parts = [*_with_nothing_lost(totals), *_unlike_solve(summary)]
    else:
        parts = [
            f"Every limit holds to {tolerance:g} p.u. in {counted(totals['states'], 'state')}."
        ]
        if "loadability" in summary["not_applied"]:
            parts.append(_OWN_LOAD)
    return " ".join([*parts, load_cut_off(summary["security"])]).strip()


def _with_nothing_lost(totals: Summary) -> Iterator[str]:
    if lost := totals["scenarios_without_flow"]:
        yield (
            f"With nothing lost there is no power flow in {counted(lost, 'scenario')}, "
            "whose outages were not run."
        )
    if already := totals["limits_already_broken"]:
        verb = "is" if already == 1 else "are"
        yield (
            f"{counted(already, 'limit')} {verb} broken with nothing lost. Such a limit counts "
            "against an outage only where that makes it clearly worse."
        )
    if not (lost or already):
        yield "With nothing lost, the grid is within its limits."


def _unlike_solve(summary: Summary) -> Iterator[str]:
    """Why limits may break here in a study that `solve` finds feasible."""
    scenarios = summary["totals"]["scenarios"]
    unused = summary["not_applied"]
    if scenarios > 1:
        yield (
            f"The same settings serve all {scenarios:,} scenarios, and the slack alone follows the "
            "load, whereas `solve` dispatches each on its own."
        )
    if actions := [name for name in unused if name != "loadability"]:
        yield f"Not applied, though the study allows it: {', '.join(actions)}."
    if "loadability" in unused:
        yield _OWN_LOAD


def _by_kind(summary: Summary) -> Section:
    counts = {"no power flow": summary["totals"]["outages_without_flow"]}
    counts |= summary["outages_breaking"]
    rows = [[kind, f"{count:,}"] for kind, count in counts.items() if count]
    return Section("What the outages break", ("what", "outages"), rows, "lr")


def _worst(summary: Summary) -> Section:
    rows = [
        [_state(summary, state, state["at"]), f"{state['caused']:,}" if state["converged"] else "–"]
        + [_breach(state["worst"]) if state["converged"] else state["message"]]
        for state in summary["worst_states"][:_MOST]
    ]
    remark = _more(summary["totals"]["ranked_states"])
    header = ("outage", "limits", "the worst")
    return Section("Worst outages", header, rows, "lrl", remark, leads=True, is_wide=True)


def _often(summary: Summary) -> Section:
    rows = [
        [f"{v['where']}: {v['kind']}", f"{v['states']:,}", *breach_figures(v), _state(summary, v)]
        for v in summary["most_often_broken"][:_MOST]
    ]
    header = ("limit", "times", "worst", "allowed", "after losing")
    remark = _more(summary["totals"]["limits_broken_by_outages"])
    return Section("Limits broken most often", header, rows, "lrrrl", remark)


def _already(summary: Summary) -> Section:
    several = summary["totals"]["scenarios"] > 1
    rows = [
        [f"{v['where']}: {v['kind']}", *breach_figures(v)]
        + [f"{v['states']:,}", v["scenario"]] * several
        for v in summary["already_broken"][:_MOST]
    ]
    header = ["limit", "value", "allowed"] + ["scenarios", "worst in"] * several
    remark = _more(summary["totals"]["limits_already_broken"])
    return Section("Broken with nothing lost", header, rows, "lrr" + "rl" * several, remark)


def _method(summary: Summary) -> Section:
    source = summary["options"]["settings"] or "the case"
    settings = "the given settings" if "saved_as" in summary else f"the settings of {source}"
    flows = counted(summary["totals"]["states"], "power flow")
    response = _RESPONSES[summary["security"].get("response", "textbook")]
    remark = f"{flows} at {settings}. After an outage, emergency limits apply. {response}"
    return Section("Method", remark=remark)


def _state(summary: Summary, record: Summary, at: Sequence[str] = ()) -> str:
    name = record["outage"] or "nothing lost"
    name += f" ({_some(at, 3)})" if at else ""
    return f"{name} in {record['scenario']}" if summary["totals"]["scenarios"] > 1 else name


def _breach(breach: Summary) -> str:
    value, allowed = breach_figures(breach)
    return f"{breach['where']}: {breach['kind']} {value}, limit\N{NO-BREAK SPACE}{allowed}"


def _some(names: Sequence[str], most: int = 8) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def _more(total: int) -> str:
    return f"and {total - _MOST:,} more: see --json or --out." * (total > _MOST)
