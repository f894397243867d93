"""The outline of `check`: of one set of settings, of a paper's table, or of a bare claim."""

import math
from collections.abc import Sequence

from ...studies.results.records.check import CheckedColumn, CheckSummary, StudySetup
from .check_findings import (
    PRINTED,
    backing,
    claim_words,
    findings,
    has_settings,
    limit_words,
    slack_words,
    stands,
)
from .shared.devices import device_sections
from .shared.objective import implied_prices, objective_name, terms_section
from .shared.outline import Outline, Section
from .shared.proof import proof_sections
from .shared.violations import violation_sections
from .shared.words import agreeing, counted, figure, fixed, listed, sentence, spaced


def check_outline(summary: CheckSummary) -> Outline:
    """Reports what some settings really give, and whether what is claimed for them stands."""
    if len(summary.columns) > 1:
        return _table_outline(summary)
    title = summary.study.title
    if not has_settings(summary):
        sections = [*proof_sections(summary), *_setup(summary.setup)]
        answer = claim_words(summary, summary)
        is_attainable = summary.verdict == "attainable"
        return Outline(title, answer, _best_point(summary), is_attainable, sections)
    sections = [*_claim(summary), *proof_sections(summary), *_reading(summary, summary.assumed)]
    if summary.status == "failed":
        answer = "These settings give no power flow"
        return Outline(title, answer, sentence(summary.message), False, sections)
    sections = [*violation_sections(summary.violations), *_printed(summary), *sections]
    sections.append(terms_section(summary, implied_prices(summary)))
    sections += [*device_sections(summary), _replay(summary), *_setup(summary.setup)]
    name, unit = objective_name(summary.weights)
    answer = spaced(f"These settings give {name} {figure(summary.objective)}", unit)
    verdict = spaced(limit_words(summary, summary), slack_words(summary, summary))
    return Outline(title, answer, verdict, stands(summary), sections)


def _best_point(summary: CheckSummary) -> str:
    name, unit = objective_name(summary.weights)
    text = spaced(f"The best point found has {name} {figure(summary.optimum)}", unit)
    if summary.optimum is None:
        text = "The search found no feasible point"
    if summary.optimum_column:
        text += f". It is that of {summary.optimum_column}, {_what_the_search_gave(summary)}"
    return spaced(sentence(text), summary.optimum_note)


def _what_the_search_gave(summary: CheckSummary) -> str:
    searched = summary.searched_optimum
    return f"where the search found {'no feasible point' if searched is None else figure(searched)}"


def _bound_note(summary: CheckSummary) -> str | None:
    """The note on the bound, unless the section on the proof has it."""
    return None if summary.proof else summary.bound_note


def _claim(summary: CheckSummary) -> list[Section]:
    if summary.claim is None:
        return []
    remark = spaced(claim_words(summary, summary), backing(summary), _bound_note(summary))
    return [Section("Claim", remark=remark, leads=True, figures=["claims"])]


def _replay(summary: CheckSummary) -> Section:
    text = f"The slack bus gives {fixed(summary.slack_mw, 4)} MW."
    if summary.optimum_column:
        text += f" These settings are the best point found, {_what_the_search_gave(summary)}."
    elif (gap := summary.gap) is not None and summary.optimum is not None:
        relation = f"is {figure(abs(gap), 4)} {'above' if gap >= 0 else 'below'}"
        if abs(gap) <= PRINTED / 10 * abs(summary.optimum):
            relation = "equals"
        text += f" The objective {relation} the best known value, {figure(summary.optimum)}."
    bound = -math.inf if summary.bound is None else summary.bound
    if not summary.violations and summary.objective is not None and summary.objective < bound:
        text += " It lies below the lower bound, by passing limits within the tolerance."
    return Section("Replay", remark=spaced(text, summary.optimum_note))


def _printed(summary: CheckSummary) -> list[Section]:
    """The table of the figures that came with the settings, beside what the power flow gives."""

    def row(label: str, printed: float, replayed: float | None, agrees: bool | None) -> list[str]:
        return [label, f"{printed:,.10g}", figure(replayed), "yes" if agrees else "no"]

    rows = [row(p.label, p.printed, p.replayed, p.agrees) for p in summary.printed]
    given = summary.slack_mw_given
    if given is not None and (rows or summary.slack_agrees is False):
        rows.insert(0, row("Slack output (MW)", given, summary.slack_mw, summary.slack_agrees))
    title = "Printed and replayed"
    header = ("", "printed", "power flow", "agree")
    remark = "Two figures agree if the rounding of the printed digits can explain the difference."
    return [Section(title, header, rows, "lrrl", remark, leads=True)] if rows else []


def _reading(summary: CheckSummary, assumed: list[str]) -> list[Section]:
    """The sections on how the settings were read, which a verdict on them depends on."""
    rows = [[text] for text in assumed]
    rows += [[f"{text}: not understood, so left out"] for text in summary.unread]
    limits = [[o.control, _range(o.printed), _range(o.study)] for o in summary.other_limits]
    header = ("control", "table", "study")
    remark = "The study's limits were checked. If the table's are meant, change the study."
    sections = [
        Section("Assumed", (), rows, "l", most=None, leads=True),
        Section("The table's limits differ", header, limits, "lrr", remark, leads=True),
    ]
    return [section for section in sections if section.rows]


def _range(ends: Sequence[float | None]) -> str:
    return " to ".join("–" if end is None or math.isnan(end) else f"{end:g}" for end in ends)


def _setup(setup: StudySetup | None) -> list[Section]:
    """The facts by which to tell whether a paper solved the same study."""
    if not setup:
        return []
    ranges = (
        ("load buses", setup.load_voltage, "p.u."),
        ("generator buses", setup.generator_voltage, "p.u."),
        ("taps", setup.taps, ""),
        ("capacitors", setup.capacitor_mvar, "Mvar"),
    )
    facts = [
        f"{counted(setup.buses, 'bus', 'buses')}, {counted(setup.generators, 'generator')} "
        f"and {counted(setup.rated_branches, 'rated branch', 'rated branches')}",
        f"load {setup.load_mw:,.6g} MW and {setup.load_mvar:,.6g} Mvar",
        f"fixed shunts {setup.shunt_mvar:g} Mvar",
        *(spaced(name, _range(ends), unit) for name, ends, unit in ranges if ends),
    ]
    remark = (
        f"{sentence('; '.join(facts))} Settings go through a Newton AC power flow of these "
        "data. A paper that uses other data or limits solves another problem."
    )
    return [Section("The study", remark=remark)]


def _table_outline(summary: CheckSummary) -> Outline:
    """Reports on a table of several columns of settings."""
    columns = summary.columns
    fallen = [column.name for column in columns if not stands(column)]
    standing = len(columns) - len(fallen)
    answer = f"{standing} of {len(columns)} columns {agreeing(standing, 'stand')} as printed"
    sections = [_overview(summary)]
    for column in columns:
        rows = [[text] for text in findings(summary, column)]
        sections.append(Section(column.name, (), rows, "l", most=None, leads=True))
        sections += violation_sections(column.violations, f"{column.name}: broken limits")
    of_all = [text for text in columns[0].assumed if all(text in c.assumed for c in columns)]
    of_one = [f"{c.name}: {text}" for c in columns for text in c.assumed if text not in of_all]
    sections += [*proof_sections(summary), *_reading(summary, of_all + of_one)]
    sections += _setup(summary.setup)
    faults = f"Not borne out: {listed(fallen)}." if fallen else ""
    floor = "" if summary.bound is None else f"No point can go below {figure(summary.bound)}."
    verdict = spaced(faults, _best_point(summary), floor, _bound_note(summary))
    return Outline(summary.study.title, answer, verdict, not fallen, sections)


def _overview(summary: CheckSummary) -> Section:
    rows = []
    for column in summary.columns:
        claim = "–" if column.claim is None else f"{column.claim:,.10g}"
        cells = [claim, figure(column.objective), _limits_cell(column), _slack_cell(column)]
        rows.append([column.name, *cells, column.verdict or "–"])
    header = ("column", "claimed", "power flow", "limits", "slack MW", "claim")
    name, unit = objective_name(summary.weights)
    objective = f"{name}, in {unit}" if unit else name
    remark = f"The {objective}. Slack: the printed output less the needed."
    return Section("Columns", header, rows, "lrrlrl", remark, None, leads=True, figures=["claims"])


def _limits_cell(column: CheckedColumn) -> str:
    if column.objective is None:
        return "no power flow" if column.status == "failed" else "no settings"
    return f"{len(column.violations)} broken" if column.violations else "hold"


def _slack_cell(column: CheckedColumn) -> str:
    if column.slack_agrees is None or column.slack_mw_given is None or column.slack_mw is None:
        return "–"
    return "agrees" if column.slack_agrees else f"{column.slack_mw_given - column.slack_mw:+.3f}"
