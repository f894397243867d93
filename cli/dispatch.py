"""Hands parsed arguments to the commands, and their results to the reports."""

import json
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from .. import studies
from ..data.errors import InputError, InputWarning, WorkerError
from ..reports import terminal, write_report
from ..reports.console import complain
from ..reports.progress import progress_display
from ..studies.commands.catalog import catalog
from ..studies.commands.example import example
from ..studies.results.files import claim_folder
from .parser import program

_NOT_ARGUMENTS = ("command", "json", "out", "tour", "stdout", "version")
_PROGRESS = {
    "solve": "solves",
    "check": "solves",
    "bound": "solves",
    "pareto": "solves",
    "compare": "runs",
    "outages": "power flows",
}
_WRITERS: dict[str, Callable[[Namespace], Path]] = {
    "new": lambda options: studies.new(options.case, options.out),
    "example": lambda options: example(options.name, options.out),
    "report": lambda options: write_report(options.folder),
}


def _result(options: Namespace) -> Any:
    """Each command is the function of that name, and each flag one of its arguments."""
    command = getattr(studies, options.command)
    arguments = {name: value for name, value in vars(options).items() if name not in _NOT_ARGUMENTS}
    if "study" in arguments:
        sources = options.study if options.command == "compare" else [options.study]
        devices = arguments.pop("device", ())
        loaded = [studies.load_study(source, devices=devices) for source in sources]
        arguments["study"] = loaded if len(loaded) > 1 else loaded[0]
    if "constraints" in arguments:
        from ..studies.loading.user_code import constraints_in

        arguments["constraints"] = [f for path in options.constraints for f in constraints_in(path)]
    if options.command in ("solve", "compare", "pareto"):
        arguments["checkpoint"] = options.out
    if options.command not in _PROGRESS or (options.command == "bound" and "prove" not in options):
        return command(**arguments)
    with progress_display(_PROGRESS[options.command]) as progress:
        return command(**arguments, progress=progress)


def _summary(options: Namespace) -> dict[str, Any]:
    if options.command == "list":
        return catalog()
    if options.command in _WRITERS:
        path = _WRITERS[options.command](options)
        return {"format": 1, "command": options.command, "status": "feasible", "file": str(path)}
    if options.out is not None:
        claim_folder(options.out, options.command)
    result = _result(options)
    if options.out is not None:
        try:
            result.save(options.out)
        except BaseException:
            _show(options, result.to_dict())  # the work is done: do not lose it as well
            raise
    return result.to_dict()


def _show(options: Namespace, summary: dict[str, Any]) -> None:
    if options.json:
        print(json.dumps(summary, indent=2, allow_nan=False), file=options.stdout)
    elif "file" not in summary:
        terminal.show(summary, options.stdout)


def run(options: Namespace) -> int:
    options.stdout = sys.stdout
    try:
        # Whatever a user's function prints must not end up in the JSON.
        with warnings.catch_warnings(), redirect_stdout(sys.stderr):
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = lambda message, *_, **__: complain("warning", str(message))
            summary = _summary(options)
    except (InputError, WorkerError) as error:
        complain("error", str(error))
        return 2 if isinstance(error, InputError) else 1
    try:
        _show(options, summary)
        if not options.json:
            terminal.show_next_steps(summary, program(), options.out, options.tour)
        sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the exit flushes again
        if not isinstance(error, BrokenPipeError):  # which is ordinary: `factsopf list | head`
            complain("error", f"standard output: {error.strerror}")
            return 2
    return 0 if summary["status"] in ("feasible", "converged") else 1
