"""Shows results. Every report is drawn from what a command saves, and from nothing else."""

from pathlib import Path

__all__ = ["write_report"]


def write_report(folder: str | Path) -> Path:
    """Draws `report.html` and its figures from the result saved in `folder`."""
    from .report import draw

    return draw(Path(folder))
