"""The table of a case's own DC lines and FACTS devices."""

from ..words import Section, Summary, fixed


def terminal_sections(summary: Summary) -> list[Section]:
    rows = [
        [end["of"], str(end["bus"]), fixed(end["mw"], 3), fixed(end["mvar"], 3)]
        + [fixed(end["voltage"], 4)]
        for end in summary.get("terminals", ())
    ]
    if not rows:
        return []
    title = "The case's DC lines and FACTS devices"
    header = ("", "bus", "MW", "Mvar", "p.u.")
    return [Section(title, header, rows, "lrrrr", "MW and Mvar count into the bus.")]
