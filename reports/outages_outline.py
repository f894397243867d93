"""The outline of `outages`."""

from collections.abc import Iterator, Sequence

from .words import Outline, Section, Summary, counted, figure, sentence

_MOST = 10  # rows of a ranking
_OWN_LOAD = "The load is the study's own: the weight on loadability does not raise it."


def outages_outline(summary: Summary) -> Outline:
    title = f"Outages of {summary['study']['title']}"
    assumed = [[text] for text in summary["assumed"]]
    closing = [Section("Assumed", (), assumed, "l", most=None)] if assumed else []
    if summary["status"] == "failed":
        answer = "No power flow with nothing lost, so no outage was run"
        hint = " The case's own settings may be no operating point: try those of `solve --out`."
        verdict = sentence(summary["message"]) + hint * (not summary["options"]["settings"])
        return Outline(title, answer, verdict, False, closing)
    tables = [_by_kind(summary), _worst(summary), _often(summary), _already(summary)]
    sections = [table for table in tables if table.rows]
    sections += [*_left_out(summary["security"]["left_out"]), *closing, _method(summary)]
    good = summary["status"] == "feasible"
    return Outline(title, _answer(summary), _verdict(summary), good, sections)


def _answer(summary: Summary) -> str:
    totals, count = summary["totals"], summary["security"]["outages"]
    outages, harmful = counted(count, "outage"), totals["harmful_outages"]
    if harmful:
        s = "s" * (harmful == 1)
        worse = f" or leave{s} no power flow" * bool(totals["outages_without_flow"])
        return f"{harmful:,} of {outages} break{s} a limit{worse}"
    if summary["status"] == "feasible":
        return f"No limit is broken in {outages}"
    return f"No further limit is broken in {outages}"


def _verdict(summary: Summary) -> str:
    totals, tolerance = summary["totals"], summary["options"]["tolerance"]
    if summary["status"] == "feasible":
        held = f"Every limit holds to {tolerance:g} p.u. in {counted(totals['states'], 'state')}."
        return f"{held} {_OWN_LOAD}" if "loadability" in summary["not_applied"] else held
    parts = []
    if lost := totals["scenarios_without_flow"]:
        parts.append(
            f"With nothing lost there is no power flow in {counted(lost, 'scenario')}, "
            "whose outages were not run."
        )
    if already := totals["limits_already_broken"]:
        verb = "is" if already == 1 else "are"
        parts.append(
            f"{counted(already, 'limit')} {verb} broken with nothing lost. Such a limit counts "
            "against an outage only where that makes it clearly worse."
        )
    parts = parts or ["Every limit holds with nothing lost."]
    return " ".join([*parts, *_unlike_solve(summary)])


def _unlike_solve(summary: Summary) -> Iterator[str]:
    """Why limits may break here in a study that `solve` finds feasible."""
    scenarios, unused = summary["totals"]["scenarios"], summary["not_applied"]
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
    return Section("Worst outages", ("outage", "limits", "the worst"), rows, "lrl", remark)


def _often(summary: Summary) -> Section:
    rows = [
        [f"{v['where']}: {v['kind']}", f"{v['states']:,}", *_values(v), _state(summary, v)]
        for v in summary["most_often_broken"][:_MOST]
    ]
    header = ("limit", "times", "worst", "allowed", "after losing")
    remark = _more(summary["totals"]["limits_broken_by_outages"])
    return Section("Limits broken most often", header, rows, "lrrrl", remark)


def _already(summary: Summary) -> Section:
    several = summary["totals"]["scenarios"] > 1
    rows = [
        [f"{v['where']}: {v['kind']}", *_values(v)] + [f"{v['states']:,}", v["scenario"]] * several
        for v in summary["already_broken"][:_MOST]
    ]
    header = ["limit", "value", "allowed"] + ["scenarios", "worst in"] * several
    remark = _more(summary["totals"]["limits_already_broken"])
    return Section("Broken with nothing lost", header, rows, "lrr" + "rl" * several, remark)


def _left_out(names: Sequence[str]) -> list[Section]:
    why = "would split the network, or leave an island with no unit"
    remark = f"{counted(len(names), 'outage')} {why}: {_some(names)}."
    return [Section("Left out", remark=remark)] if names else []


def _method(summary: Summary) -> Section:
    source = summary["options"]["settings"] or "the case"
    text = f"{counted(summary['totals']['states'], 'power flow')} at the settings of {source}"
    text += (
        ". After an outage, emergency limits apply. Units hold their voltage and MW, and the slack "
        "takes up the rest. Mvar limits are checked, not enforced."
    )
    return Section("Method", remark=text)


def _state(summary: Summary, record: Summary, at: Sequence[str] = ()) -> str:
    name = record["outage"] or "nothing lost"
    name += f" ({_some(at, 3)})" if at else ""
    return f"{name} in {record['scenario']}" if summary["totals"]["scenarios"] > 1 else name


def _values(breach: Summary) -> list[str]:
    """With enough digits to tell the value from its limit."""
    value, limit = breach["value"], breach["limit"]
    digits = 4 if figure(value, 4) != figure(limit, 4) else 7
    allowed = "–" if limit is None else f"{limit:,.{digits}g}"
    return [f"{figure(value, digits)}\N{NO-BREAK SPACE}{breach['unit']}".strip(), allowed]


def _breach(breach: Summary) -> str:
    value, allowed = _values(breach)
    return f"{breach['where']}: {breach['kind']} {value}, limit\N{NO-BREAK SPACE}{allowed}"


def _some(names: Sequence[str], most: int = 8) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def _more(total: int) -> str:
    return f"and {total - _MOST:,} more: see --json or --out." * (total > _MOST)
