"""Tells copies of factsopf apart. Checkouts share a version number, so it takes the source."""

import hashlib
from pathlib import Path

# By name, because a checkout also holds tests, environments and the user's own files.
PACKAGES = ("cli", "data", "metaheur", "models", "reports", "solvers", "studies")


def source_fingerprint(root: Path = Path(__file__).parents[2]) -> str:
    """Hashes the source alike in a checkout and a wheel, on any system and with any line ends."""
    files = (file for package in PACKAGES for file in (root / package).rglob("*.py"))
    digest = hashlib.sha256()
    for parts in sorted(file.relative_to(root).parts for file in files):
        if all(part.removesuffix(".py").isidentifier() for part in parts):  # no editor's copies
            lines = root.joinpath(*parts).read_bytes().splitlines()
            digest.update(b"\n".join(["/".join(parts).encode(), *lines, b"\0"]))
    return digest.hexdigest()[:12]
