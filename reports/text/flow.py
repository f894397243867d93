"""The outlines of `flow` and `rank`."""

from ...studies.results.records.flow import FlowSummary, RankSummary
from .shared.controls import terminal_sections
from .shared.outline import Outline, Section
from .shared.violations import violation_sections
from .shared.words import counted, fixed, sentence

_NO_FLOW = "the power flow does not converge"


def flow_outline(summary: FlowSummary) -> Outline:
    """Reports the totals of a power flow, and the limits that it breaks."""
    title = f"Power flow of {summary.study.title}, {counted(summary.buses, 'bus', 'buses')}"
    if summary.status != "converged":
        return Outline(title, "No convergence", sentence(summary.message or _NO_FLOW), False)
    totals = {
        "generation": summary.generation_mw,
        "load": summary.load_mw,
        "loss": summary.loss_mw,
        "loss in DC lines": summary.dc_loss_mw,
        "slack": summary.slack_mw,
    }
    rows = [[name, fixed(mw, 4), "MW"] for name, mw in totals.items() if mw is not None]
    for which, voltage, bus in (
        ("lowest", summary.min_voltage, summary.min_voltage_bus),
        ("highest", summary.max_voltage, summary.max_voltage_bus),
    ):
        rows.append([f"{which} voltage", fixed(voltage, 4), f"p.u. at bus {bus}"])
    sections = [
        Section("Totals", (), rows, "lrl"),
        *terminal_sections(summary.terminals),
        *violation_sections(summary.violations, "Outside the case's limits"),
    ]
    return Outline(title, f"Loss {fixed(summary.loss_mw, 4)} MW", "Converged.", True, sections)


def rank_outline(summary: RankSummary) -> Outline:
    """Reports the load buses, the weakest first."""
    if summary.status == "failed":
        cause = sentence(summary.message or _NO_FLOW)
        verdict = f"The ranking needs the case's own settings to work. {cause}"
        return Outline(summary.study.title, "No convergence", verdict, False)
    rows = [
        [str(rank), str(b.bus), fixed(b.severity, 2), fixed(b.l_index, 4), fixed(b.voltage, 4)]
        for rank, b in enumerate(summary.buses, 1)
    ]
    table = Section("Load buses", ("rank", "bus", "severity", "L-index", "p.u."), rows, "rrrrr")
    answer = f"Weakest buses: {', '.join(str(weak.bus) for weak in summary.buses[:5])}"
    verdict = "From the power flow of the case's own settings. High voltage counts as severe too."
    return Outline(summary.study.title, answer, verdict, True, [table])
