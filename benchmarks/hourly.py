"""Writes studies with a row of load for each hour."""

from pathlib import Path

import numpy as np


def write_hourly(folder: Path, rows: int, study: str) -> Path:
    """Writes a study whose load has daily and seasonal waves, with noise.

    `study` has its other keys, in TOML.
    """
    hour, rng = np.arange(rows), np.random.default_rng(0)
    waves = 0.14 * np.sin(2 * np.pi * (hour - 9) / 24) + 0.1 * np.cos(2 * np.pi * hour / 8760)
    scale = 0.8 + waves + rng.normal(0, 0.015, rows)
    lines = [f"{k + 1},{value:.5f}" for k, value in enumerate(scale)]
    (folder / "hours.csv").write_text("\n".join(["hour,load_scale", *lines, ""]), "utf-8")
    (folder / "hours.toml").write_text(f'profile = {{ file = "hours.csv" }}\n{study}', "utf-8")
    return folder / "hours.toml"
