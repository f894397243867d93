"""Takes a release of factsopf out of this clone's history, so that it can run as a peer."""

import io
import os
import subprocess
import sys
import zipfile
from pathlib import Path

RELEASE = "2da89b4"  # version 0.7.0
_CLONE = Path(__file__).parent.parent


def environments(folder: Path) -> tuple[dict[str, str], dict[str, str]]:
    """The environments in which Python imports this factsopf, and the release's copy in `folder`.

    Both keep their bytecode there, so that neither pays for compiling after its first run.
    """
    command = ["git", "-C", str(_CLONE), "archive", "--format=zip", RELEASE]
    archive = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder / "factsopf")
    ours = os.environ | {"PYTHONPYCACHEPREFIX": str(folder / "bytecode")}
    ours.pop("PYTHONDONTWRITEBYTECODE", None)
    theirs = ours | {"PYTHONPATH": str(folder)}
    where = [sys.executable, "-c", "import factsopf.cli; print(factsopf.cli.__file__)"]
    found = subprocess.run(where, env=theirs, capture_output=True, text=True, check=True).stdout
    assert Path(found.strip()).is_relative_to(folder), "the installed factsopf hides the release"
    return ours, theirs
