"""Shows results. Every report is drawn from what a job saves, and from nothing else."""

from pathlib import Path

__all__ = ["write_report"]


def write_report(folder: str | Path) -> Path:
    """Draws `report.html` and its figures from the result saved in `folder`."""
    from ._report import draw  # Matplotlib is slow to import, and the terminal needs none of it

    return draw(Path(folder))
