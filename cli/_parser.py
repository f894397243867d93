"""The commands and their flags."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

DEFAULT_STUDY = "ieee30-hybrid"

_STUDY = "a study file, a case file or a bundled name"


def program() -> str:
    """How the user started us."""
    return "python run.py" if Path(sys.argv[0]).name == "run.py" else "factsopf"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {message} (see `{self.prog} --help`)\n")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print(f"factsopf {version('factsopf')}")
        parser.exit()


def _examples(*lines: str) -> dict[str, Any]:
    epilog = "examples:\n" + "\n".join(f"  {program()} {line}" for line in lines)
    # Abbreviated flags would stop working whenever a new flag made them ambiguous.
    raw = argparse.RawDescriptionHelpFormatter
    return {"epilog": epilog, "formatter_class": raw, "allow_abbrev": False}


def _command(commands: Any, name: str, about: str, *examples: str) -> argparse.ArgumentParser:
    description = f"{about[0].upper()}{about[1:]}."
    return commands.add_parser(name, help=about, description=description, **_examples(*examples))


def _outputs(parser: argparse.ArgumentParser, files: bool = True) -> None:
    # Suppressed defaults let these flags stand before the command too.
    hidden = argparse.SUPPRESS
    parser.add_argument("--json", action="store_true", default=hidden, help="print one JSON object")
    if files:
        parser.add_argument("--out", metavar="DIR", default=hidden, help="write the result files")


def _solving(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--algorithm", metavar="NAME", help="the outer loop (default: ga); see `list`")
    add("--seed", type=int, metavar="N", help="the same seed gives the same result (default: 0)")
    add("--budget", type=int, metavar="N", help="the most inner solves to spend")
    add("--time-limit", type=float, metavar="SECONDS", help="then return the best plan so far")
    add("--backend", choices=["cyipopt", "casadi"], help="whose Ipopt (default: cyipopt)")
    add("--device", action="append", default=[], metavar="KIND", help="place one more device")
    add("--constraints", action="append", default=[], metavar="FILE.py", help="your own limits")


def _add_solve(commands: Any) -> None:
    examples = ("solve ieee30-cost-cupfc", "solve my_case.m --device cupfc --out results")
    parser = _command(
        commands, "solve", "place the devices and run the grid at its best", *examples
    )
    parser.add_argument("study", metavar="STUDY", help=_STUDY)
    _solving(parser)
    _outputs(parser)


def _add_flow(commands: Any) -> None:
    parser = _command(commands, "flow", "the power flow of a case as it stands", "flow ieee30")
    parser.add_argument("case", metavar="CASE", help="a case file or a bundled case")
    parser.add_argument("--q-limits", action="store_true", help="enforce generators' Mvar limits")
    _outputs(parser)


def _add_rank(commands: Any) -> None:
    parser = _command(commands, "rank", "rank the weak buses", "rank ieee57")
    parser.add_argument("study", metavar="STUDY", help=_STUDY)
    _outputs(parser)


def _add_list(commands: Any) -> None:
    about = "the bundled studies and cases, algorithms and devices"
    _outputs(_command(commands, "list", about, "list"), files=False)


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = _Parser(
        prog=program(),
        description="FACTS placement and optimal power flow.\n"
        f"With no command, solves the bundled study {DEFAULT_STUDY}.",
        **_examples("solve ieee30-cost-cupfc", "solve my_case.m --device svc --out results"),
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version")
    _outputs(parser)
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for add in (_add_solve, _add_flow, _add_rank, _add_list):
        add(commands)
    given = sys.argv[1:] if argv is None else list(argv)
    options = parser.parse_args(given, argparse.Namespace(json=False, out=None, tour=False))
    if options.command is None:
        return parser.parse_args([*given, "solve", DEFAULT_STUDY], _touring())
    return options


def _touring() -> argparse.Namespace:
    return argparse.Namespace(json=False, out=None, tour=True)
