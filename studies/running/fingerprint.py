"""Tells copies of factsopf apart. Checkouts share a version number, so it takes the source."""

import hashlib
import os
from pathlib import Path

# By name, because a checkout also holds tests, environments and the user's own files.
PACKAGES = ("cli", "data", "metaheur", "models", "reports", "solvers", "studies")


def source_fingerprint(root: Path = Path(__file__).parents[2]) -> str:
    """Hashes the source alike in a checkout and a wheel, on any system and with any line ends."""
    digest = hashlib.sha256()
    for package in PACKAGES:
        for folder, folders, files in os.walk(root / package):
            folders[:] = sorted(filter(_is_ours, folders))
            place = Path(folder).relative_to(root).as_posix()
            for name in sorted(files):
                if name.endswith(".py") and _is_ours(name.removesuffix(".py")):
                    with open(os.path.join(folder, name), "rb") as file:
                        text = file.read().replace(b"\r", b"").rstrip()
                    digest.update(f"\0{place}/{name}\0".encode() + text)
    return digest.hexdigest()[:12]


def _is_ours(name: str) -> bool:
    """Whether a name can be a module's or a package's, unlike an editor's copy."""
    return name.isidentifier() and name != "__pycache__"


# Taken as the code is loaded, since the files can change under a process that lives long.
LOADED_SOURCE = source_fingerprint()
