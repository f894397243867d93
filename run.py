"""Runs factsopf from a checkout: `python run.py --help`."""

import sys

try:
    from factsopf.cli import main
except ModuleNotFoundError:
    sys.exit(
        f"factsopf is not set up yet. In this folder, run: {sys.executable} -m pip install -e ."
    )

if __name__ == "__main__":
    sys.exit(main())
