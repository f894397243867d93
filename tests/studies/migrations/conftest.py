import shutil

import pytest
from released_planning import FOLDER


@pytest.fixture
def released(tmp_path):
    """Gives the options that resume a copy of one of version 0.7.0's checkpoints."""

    def options(name):
        folder = shutil.copytree(FOLDER / "checkpoints" / name, tmp_path / name)
        return {"backend": "casadi", "checkpoint": folder, "resume": True}

    return options
