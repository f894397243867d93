"""What all figures share: their size, their colours and how they are saved."""

import io
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from .console import printable

# Okabe and Ito's palette, which stays distinct under every common colour blindness.
BLUE, VERMILION, GREEN, ORANGE, SKY, PURPLE = (
    "#0072b2", "#d55e00", "#009e73", "#e69f00", "#56b4e9", "#cc79a7",
)  # fmt: skip
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, "#000000")
GREY, PALE = "#6b6b6b", "#e4e7ea"

STYLE: Any = {
    "font.family": "sans-serif",
    "font.size": 11,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": PALE,
    "legend.frameon": False,
    "legend.fontsize": 10,
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "factsopf",  # the same result gives the same bytes
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
}
_NO_DATES: dict[str, dict[str, None]] = {
    "svg": dict.fromkeys(("Date", "Creator", "Format", "Type")),
    "pdf": dict.fromkeys(("CreationDate",)),
}


class Drawing(NamedTuple):
    name: str
    title: str
    caption: str
    figure: Figure


def canvas(height: float = 3.4, rows: int = 1) -> tuple[Figure, Any]:
    """About a journal's column and a half wide, and still legible on a phone."""
    figure = Figure(figsize=(5.4, height), layout="constrained")
    return figure, figure.subplots(rows)


def label(text: str, unit: str = "") -> str:
    """Matplotlib would set whatever lies between two dollar signs as mathematics."""
    return printable(f"{text}, {unit}" if unit else text).replace("$", r"\$")


def short_label(text: str, most: int = 24) -> str:
    """A long name would leave no room for the axes. Names often differ only at their ends."""
    half = (most - 1) // 2
    return label(text if len(text) <= most else f"{text[:half]}…{text[-half:]}")


def legend_above(figure: Figure, columns: int = 3, scale: float = 1.0) -> None:
    spacing: Any = {"columnspacing": 1.2, "handletextpad": 0.5, "markerscale": scale}
    figure.legend(loc="outside upper center", ncols=columns, **spacing)


def rendered(drawing: Drawing, form: str) -> bytes:
    buffer = io.BytesIO()
    drawing.figure.savefig(buffer, format=form, metadata=_NO_DATES[form])
    drawing.figure.set_layout_engine("none")  # laid out once is enough
    return buffer.getvalue()
