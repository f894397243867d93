"""The outline of `check`: of one set of settings, of a paper's table, or of a bare claim."""

from .check_findings import PRINTED, backing, claim_words, contradicted, figures_words, slack_words
from .proof import proof_section
from .solve.devices import device_sections
from .solve.sections import terms_section
from .words import (
    Outline,
    Section,
    Summary,
    counted,
    figure,
    fixed,
    listed,
    objective_name,
    sentence,
    violations,
)


def check_outline(summary: Summary) -> Outline:
    proof = [proof_section(summary)] if "proof" in summary else []
    if len(summary.get("columns", ())) > 1:
        return _table(summary, proof)
    if "assumed" not in summary:
        return _bare_claim(summary, proof)
    title = summary["study"]["title"]
    name, unit = objective_name(summary["weights"])
    sections = [*_claim(summary), *proof, *_reading(summary, summary["assumed"])]
    if summary["status"] == "failed":
        answer = "These settings give no power flow"
        return Outline(title, answer, sentence(summary["message"]), False, sections)
    sections = [*violations(summary), *_printed(summary), *sections, terms_section(summary)]
    sections += [*device_sections(summary), _replay(summary), *_setup(summary)]
    answer = f"These settings give {name} {figure(summary['objective'])} {unit}".strip()
    verdict = f"{_limits(summary, summary)} {slack_words(summary, summary)}".strip()
    return Outline(title, answer, verdict, _stands(summary), sections)


def _stands(column: Summary) -> bool:
    if column["status"] is None:  # it has no settings
        return column.get("verdict") == "attainable"
    reaches = column.get("reaches_claim", True)
    is_false = contradicted(column) or column.get("verdict") == "impossible"
    return column["status"] == "feasible" and reaches and not is_false


def _limits(summary: Summary, column: Summary) -> str:
    tolerance = summary["options"]["tolerance"]
    if broken := len(column["violations"]):
        return f"Not feasible: {counted(broken, 'limit')} broken by more than {tolerance:g} p.u."
    return f"Every limit holds to {tolerance:g} p.u."


def _best_point(summary: Summary) -> str:
    name, unit = objective_name(summary["weights"])
    found = f"The best point found has {name} {figure(summary['optimum'])} {unit}".strip()
    if summary["optimum"] is None:
        found = "The search found no feasible point"
    if column := summary.get("optimum_column"):
        found += f". It is that of {column}, {_searched(summary)}"
    return f"{sentence(found)} {summary['optimum_note']}".strip()


def _searched(summary: Summary) -> str:
    searched = summary["searched_optimum"]
    return f"where the search found {'no feasible point' if searched is None else figure(searched)}"


def _bare_claim(summary: Summary, proof: list[Section]) -> Outline:
    title = summary["study"]["title"]
    answer = claim_words(summary, summary)
    is_good = summary["verdict"] == "attainable"
    return Outline(title, answer, _best_point(summary), is_good, [*proof, *_setup(summary)])


def _claim(summary: Summary) -> list[Section]:
    if "claim" not in summary:
        return []
    note = "" if "proof" in summary else summary["bound_note"]
    said = (claim_words(summary, summary), backing(summary), note)
    return [Section("Claim", remark=" ".join(filter(None, said)), leads=True, figures=["claims"])]


def _replay(summary: Summary) -> Section:
    said = [f"The slack bus gives {fixed(summary['slack_mw'], 4)} MW."]
    if summary.get("optimum_column"):
        said.append(f"These settings are the best point found, {_searched(summary)}.")
    elif (gap := summary["gap"]) is not None:
        relation = f"is {figure(abs(gap), 4)} {'above' if gap >= 0 else 'below'}"
        if abs(gap) <= PRINTED / 10 * abs(summary["optimum"]):
            relation = "equals"
        said.append(f"The objective {relation} the best known value, {figure(summary['optimum'])}.")
    bound = summary.get("bound")
    if not summary["violations"] and bound is not None and summary["objective"] < bound:
        said.append("It lies below the lower bound, by passing limits within the tolerance.")
    return Section("Replay", remark=" ".join([*said, summary["optimum_note"]]).strip())


def _printed(column: Summary) -> list[Section]:
    pairs = [
        (p["label"], p["printed"], p["replayed"], p["agrees"]) for p in column.get("printed", ())
    ]
    if column.get("slack_agrees") is False or (pairs and column["slack_mw_given"] is not None):
        given = column["slack_mw_given"]
        needed = column["slack_mw"]
        pairs.insert(0, ("Slack output (MW)", given, needed, column["slack_agrees"]))
    rows = [
        [label, f"{printed:,.10g}", figure(replayed), "yes" if agrees else "no"]
        for label, printed, replayed, agrees in pairs
    ]
    remark = "Two figures agree if the rounding of the printed digits can explain the difference."
    header = ("", "printed", "power flow", "agree")
    return (
        [Section("Printed and replayed", header, rows, "lrrl", remark, leads=True)] if rows else []
    )


def _reading(summary: Summary, assumed: list[str]) -> list[Section]:
    """What a verdict on these settings depends on."""
    rows = [[text] for text in assumed]
    rows += [[f"{text}: not understood, so left out"] for text in summary.get("unread", ())]
    sections = [Section("Assumed", (), rows, "l", most=None, leads=True)] * bool(rows)
    limits = [
        [other["control"], *(_range(other[key]) for key in ("printed", "study"))]
        for other in summary.get("other_limits", ())
    ]
    remark = "The study's limits were checked. If the table's are meant, change the study."
    title = "The table's limits differ"
    header = ("control", "table", "study")
    return sections + [Section(title, header, limits, "lrr", remark, leads=True)] * bool(limits)


def _range(pair: list[float | None]) -> str:
    return " to ".join("–" if value is None else f"{value:g}" for value in pair)


def _setup(summary: Summary) -> list[Section]:
    if not (setup := summary.get("setup")):
        return []
    load = f"{setup['load_mw']:,.6g} MW and {setup['load_mvar']:,.6g} Mvar"
    ranges = {
        "load buses": (setup["load_voltage"], " p.u."),
        "generator buses": (setup["generator_voltage"], " p.u."),
        "taps": (setup["taps"], ""),
        "capacitors": (setup["capacitor_mvar"], " Mvar"),
    }
    facts = [
        f"{counted(setup['buses'], 'bus', 'buses')}, {counted(setup['generators'], 'generator')} "
        f"and {counted(setup['rated_branches'], 'rated branch', 'rated branches')}",
        f"load {load}",
        f"fixed shunts {setup['shunt_mvar']:g} Mvar",
        *(f"{name} {_range(pair)}{unit}" for name, (pair, unit) in ranges.items() if pair),
    ]
    remark = (
        f"{sentence('; '.join(facts))} Settings go through a Newton AC power flow of these "
        "data. A paper that uses other data or limits solves another problem."
    )
    return [Section("The study", remark=remark)]


def _table(summary: Summary, proof: list[Section]) -> Outline:
    columns = summary["columns"]
    name, unit = objective_name(summary["weights"])
    standing = sum(map(_stands, columns))
    answer = (
        f"{standing} of {len(columns)} columns {'stands' if standing == 1 else 'stand'} as printed"
    )
    rows = [
        [c["name"], f"{c['claim']:,.10g}" if "claim" in c else "–", figure(c["objective"])]
        + [_limits_cell(c), _slack_cell(c), c.get("verdict", "–")]
        for c in columns
    ]
    header = ("column", "claimed", "power flow", "limits", "slack MW", "claim")
    remark = f"The {name}{f', in {unit}' * bool(unit)}. Slack: the printed output less the needed."
    sections = [Section("Columns", header, rows, "lrrlrl", remark, None, True, ["claims"])]
    for column in columns:
        findings = [[text] for text in _findings(summary, column) if text]
        sections.append(Section(column["name"], (), findings, "l", most=None, leads=True))
        sections += violations(column, f"{column['name']}: broken limits")
    every = [c.get("assumed", []) for c in columns]
    assumed = [text for text in every[0] if all(text in own for own in every)]
    assumed += [
        f"{c['name']}: {t}"
        for c, own in zip(columns, every, strict=True)
        for t in own
        if t not in assumed
    ]
    sections += [*proof, *_reading(summary, assumed), *_setup(summary)]
    bound = summary.get("bound")
    floor = "" if bound is None else f"No point can go below {figure(bound)}."
    note = "" if "proof" in summary else summary.get("bound_note", "")
    fallen = [column["name"] for column in columns if not _stands(column)]
    faults = f"Not borne out: {listed(fallen)}." * bool(fallen)
    verdict = " ".join(filter(None, (faults, _best_point(summary), floor, note)))
    return Outline(summary["study"]["title"], answer, verdict, standing == len(columns), sections)


def _limits_cell(column: Summary) -> str:
    if column["objective"] is None:
        return "no power flow" if column["status"] == "failed" else "no settings"
    return f"{len(column['violations'])} broken" if column["violations"] else "hold"


def _slack_cell(column: Summary) -> str:
    if column["slack_agrees"] is None:
        return "–"
    return (
        "agrees"
        if column["slack_agrees"]
        else f"{column['slack_mw_given'] - column['slack_mw']:+.3f}"
    )


def _findings(summary: Summary, column: Summary) -> list[str]:
    said = []
    if column["status"] == "failed":
        said.append(f"These settings give no power flow: {column['message']}.")
    elif column["objective"] is not None:
        said += [_limits(summary, column), slack_words(summary, column), *figures_words(column)]
    if "claim" in column:
        said.append(f"{claim_words(summary, column)} {backing(column)}".strip())
    if column.get("assumed") or summary["unread"]:
        said.append("This rests on what is listed under Assumed.")
    return said
