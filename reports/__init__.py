"""Shows results. Every report is drawn from what a command saves, and from nothing else."""

from pathlib import Path

__all__ = ["write_report"]


def write_report(folder: str | Path, *, week: int | None = None) -> Path:
    """Draws `report.html` and its figures from the result saved in `folder`.

    `week` counts a profile's weeks from 1, and picks the one whose dispatch is drawn.
    """
    from .report import draw

    return draw(Path(folder), week)
