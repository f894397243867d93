"""Hands parsed arguments to the commands, and their results to the reports."""

import json
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING

from .. import studies
from ..data.disk.failures import WriteError
from ..data.errors import InputError, InputWarning, WorkerError
from ..reports import terminal, write_report
from ..reports.console import complain, discard
from ..reports.progress import progress_display
from ..studies.commands.catalog import catalog
from ..studies.commands.example import example
from ..studies.results.files import CHECKPOINT, reserved
from ..studies.results.records.base import Summary
from ..studies.results.records.without_study import Catalog, FileWritten
from .parser import program

if TYPE_CHECKING:
    from ..studies.results.result import Result

_Answer = Summary | Catalog | FileWritten

_NOT_ARGUMENTS = ("command", "json", "out", "tour", "version")
_PROGRESS = {
    "solve": "solves",
    "appraise": "solves",
    "check": "solves",
    "bound": "solves",
    "pareto": "solves",
    "compare": "runs",
    "outages": "power flows",
}
_WRITERS: dict[str, Callable[[Namespace], Path]] = {
    "new": lambda options: studies.new(
        options.case, options.out, leave_out=options.leave_out, tables=options.tables
    ),
    "example": lambda options: example(options.name, options.out),
    "report": lambda options: write_report(options.folder, week=options.week),
}


def _result(options: Namespace) -> "Result":
    """Calls the function that has the command's name, with each flag as one of its arguments."""
    command = getattr(studies, options.command)
    arguments = {name: value for name, value in vars(options).items() if name not in _NOT_ARGUMENTS}
    if "study" in arguments:
        sources = options.study if options.command == "compare" else [options.study]
        added = {"devices": arguments.pop("device", ()), "leave_out": arguments.pop("leave_out")}
        loaded = [studies.load_study(source, **added) for source in sources]
        arguments["study"] = loaded if len(loaded) > 1 else loaded[0]
    if "constraints" in arguments:
        from ..studies.loading.user_code import constraints_in

        arguments["constraints"] = [f for path in options.constraints for f in constraints_in(path)]
    if options.command in ("solve", "appraise", "compare", "pareto"):
        arguments["checkpoint"] = options.out
    if options.command not in _PROGRESS or (options.command == "bound" and "prove" not in options):
        return command(**arguments)
    with progress_display(_PROGRESS[options.command]) as progress:
        return command(**arguments, progress=progress)


def _summary(options: Namespace) -> tuple[_Answer, BaseException | None]:
    """Runs a command. Returns its answer, which is worth showing, and any failure to save it."""
    if options.command == "list":
        return catalog(), None
    if options.command in _WRITERS:
        path = _WRITERS[options.command](options)
        return FileWritten(command=options.command, file=str(path)), None
    if options.out is None:
        return _result(options).summary, None
    with reserved(options.out, options.command):
        result = _result(options)
        try:
            result.save(options.out)
        except BaseException as error:
            return result.summary, error
    return result.summary, None


def _show(options: Namespace, summary: _Answer, is_saved: bool) -> list[str]:
    """Prints the answer, and returns what went wrong with that."""
    try:
        if options.json:
            print(json.dumps(summary.as_json(), indent=2, allow_nan=False))
        elif not isinstance(summary, FileWritten):
            terminal.show(summary, sys.stdout)
        if is_saved and not options.json:
            terminal.show_next_steps(summary, program(), options.out, options.tour)
        sys.stdout.flush()
    except OSError as error:
        discard(sys.stdout)
        if not isinstance(error, BrokenPipeError):  # which is ordinary: `factsopf list | head`
            return [f"standard output: {error.strerror}"]
    return []


def _not_saved(error: InputError, folder: str) -> str:
    """Says why a result was not saved, and what is left to go on from."""
    if not isinstance(error, WriteError):
        return str(error)
    patterns = (CHECKPOINT, f"*/{CHECKPOINT}")
    if any(path.stat().st_size for pattern in patterns for path in Path(folder).glob(pattern)):
        return f"{error}. Nothing there is lost, and --resume goes on from the checkpoint"
    return f"{error}. Nothing there is lost"


def run(options: Namespace) -> int:
    """Runs a command, prints its answer or its error, and returns the exit status."""
    try:
        # Whatever a user's function prints must not end up in the JSON.
        with warnings.catch_warnings(), redirect_stdout(sys.stderr):
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = lambda message, *_, **__: complain("warning", str(message))
            summary, failure = _summary(options)
    except (InputError, WorkerError) as error:
        complain("error", str(error))
        return 2 if isinstance(error, InputError) else 1
    problems = _show(options, summary, is_saved=failure is None)
    if isinstance(failure, InputError):
        problems.insert(0, _not_saved(failure, options.out))
    elif failure is not None:
        raise failure
    if problems:
        complain("error", "; ".join(problems))
        return 2
    return 0 if summary.status in ("feasible", "converged") else 1
