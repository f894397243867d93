"""The commands and their flags."""

import argparse
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NoReturn, TypedDict

DEFAULT_STUDY = "ieee30-hybrid"

_STUDY = "a study file, a case file or folder, or a bundled name"
_CASE = "a case file, a folder of CSV tables or a bundled case"
_LEAVE_OUT = "kinds of data in the case to do without, as a refusal names them"
_PROOF = "--prove --gap --time-limit --workers --scheduler"


def program() -> str:
    """The command by which the user started factsopf."""
    return "python run.py" if Path(sys.argv[0]).name == "run.py" else "factsopf"


class _Parser(argparse.ArgumentParser):
    """The parser of the program or of a command, whose help ends with some examples."""

    def __init__(self, examples: Sequence[str], **options: Any) -> None:
        super().__init__(
            epilog="examples:\n" + "\n".join(f"  {program()} {line}" for line in examples),
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,  # a short form would break when a new flag made it ambiguous
            **options,
        )

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {message} (see `{self.prog} --help`)\n")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print(f"factsopf {version('factsopf')}")
        parser.exit()


class _Flag(TypedDict, total=False):
    """The arguments of `add_argument`."""

    action: str
    choices: list[str]
    help: str
    metavar: str
    type: type


_FLAGS: dict[str, _Flag] = {
    "--algorithm": {"metavar": "NAME", "help": "the outer loop (default: ga); see `list`"},
    "--seed": {"type": int, "metavar": "N", "help": "the same seed gives the same result"},
    "--budget": {"type": int, "metavar": "N", "help": "the most solves by Ipopt to spend"},
    "--time-limit": {"type": float, "metavar": "SECONDS", "help": "then return the best so far"},
    "--backend": {"choices": ["cyipopt", "casadi"], "help": "whose Ipopt (default: cyipopt)"},
    "--linear-solver": {"choices": ["qdldl", "mumps"], "help": "Ipopt's (default: qdldl)"},
    "--device": {"action": "append", "metavar": "KIND", "help": "place one more device"},
    "--constraints": {"action": "append", "metavar": "FILE.py", "help": "functions of your own"},
    "--bound": {"action": "store_true", "help": "also prove how far from the best this can be"},
    "--prove": {"action": "store_true", "help": "prove the optimum, by branch and bound"},
    "--gap": {"type": float, "metavar": "PERCENT", "help": "where --prove stops (default: 0.01)"},
    "--workers": {"type": int, "metavar": "N", "help": "spread the work over local processes"},
    "--scheduler": {"metavar": "ADDRESS", "help": "spread it over this Dask cluster"},
    "--resume": {"action": "store_true", "help": "go on from the checkpoint in --out"},
    "--objectives": {"metavar": "TERMS", "help": "two or three, such as fuel_cost,emission"},
    "--points": {"type": int, "metavar": "N", "help": "at most this many (default: 15)"},
    "--numbering": {"choices": ["bus", "order"], "help": "of a table's PG2, if it is in doubt"},
    "--claim": {"metavar": "VALUE", "help": "judge a claimed objective"},
    "--tolerance": {"type": float, "metavar": "PU", "help": "on each limit (default: 1e-4)"},
    "--algorithms": {"metavar": "NAMES", "help": "such as eo,de:f=0.7,my.py:Mine (default: all)"},
    "--runs": {"type": int, "metavar": "N", "help": "of each algorithm (default: 10)"},
    "--population": {"type": int, "metavar": "N", "help": "default: 30"},
    "--evaluations": {"type": int, "metavar": "N", "help": "power flows per run (default: 6000)"},
    "--ranking": {"choices": ["feasibility", "penalty"], "help": "default: feasibility first"},
    "--units": {"choices": ["scaled", "own"], "help": "of the search (default: scaled to -1..1)"},
    "--repair": {"action": "store_true", "help": "a unit at an Mvar limit gives up its voltage"},
    "--against": {"metavar": "NAME", "help": "test this algorithm against each of the others"},
    "--penalty": {"type": float, "metavar": "FACTOR", "help": "per p.u. squared (default: 1e6)"},
    "--q-limits": {"action": "store_true", "help": "enforce generators' Mvar limits"},
    "--leave-out": {"action": "append", "metavar": "KEYS", "help": _LEAVE_OUT},
    "--json": {"action": "store_true", "help": "print one JSON object"},
    "--out": {"metavar": "DIR", "help": "write the result files"},
}


def _add_flags(parser: argparse.ArgumentParser, flags: str) -> None:
    # A flag that is not given is left out, so that the command's own default holds, and so that
    # --json and --out can stand before the command too.
    for flag in flags.split():
        parser.add_argument(flag, default=argparse.SUPPRESS, **_FLAGS[flag])


def _add_command(commands: Any, name: str, about: str, *examples: str) -> argparse.ArgumentParser:
    description = f"{about[0].upper()}{about[1:]}."
    return commands.add_parser(name, help=about, description=description, examples=examples)


def _add_study_command(
    commands: Any, name: str, about: str, flags: str, *examples: str, settings: str = ""
) -> None:
    """Adds a command that takes a study. `settings` is the help of a file that may follow it."""
    parser = _add_command(commands, name, about, *examples)
    count: Any = "+" if name == "compare" else None
    parser.add_argument("study", metavar="STUDY", help=_STUDY, nargs=count)
    if settings:
        parser.add_argument("settings", metavar="SETTINGS.csv", nargs="?", help=settings)
    _add_flags(parser, f"{flags} --leave-out --json --out")


def _add_analyses(commands: Any) -> None:
    """Adds the commands that give a result, in the order of the help."""
    add_study_command = partial(_add_study_command, commands)
    add_study_command(
        "solve",
        "place the devices and run the grid at its best",
        "--algorithm --seed --budget --time-limit --backend --linear-solver --device "
        "--constraints --bound --prove --gap --workers --scheduler --resume",
        "solve ieee30-cost-cupfc --prove",
        "solve my_case.m --device cupfc --out results",
    )
    add_study_command(
        "appraise",
        "weigh devices, batteries and wires against each other",
        "--seed --budget --time-limit --backend --linear-solver --constraints --workers "
        "--scheduler --resume",
        "appraise my_options.toml --workers 2 --out board",
    )
    flow = _add_command(commands, "flow", "the power flow of a case as it stands", "flow ieee30")
    flow.add_argument("case", metavar="CASE", help=_CASE)
    _add_flags(flow, "--q-limits --leave-out --json --out")
    add_study_command(
        "check",
        "replay anyone's settings, or judge a claim",
        f"--claim --tolerance --numbering --budget --device --backend --linear-solver {_PROOF}",
        "check ieee30-cost results/settings.csv",
        "check ieee30-cost table.csv --out review",
        "check ieee30-cost-cupfc --claim 791.222",
        "check ieee30-cost --claim 799.9519 --prove",
        settings="control,at,value rows, or a paper's table",
    )
    add_study_command(
        "bound",
        "a value that no plan can beat",
        f"--device --backend --linear-solver {_PROOF}",
        "bound ieee30-hybrid",
        "bound ieee57-loss --prove --gap 0.1 --time-limit 60 --workers 2",
    )
    add_study_command(
        "compare",
        "hold pure metaheuristics against the Ipopt optimum",
        "--algorithms --against --runs --population --evaluations --units --repair --ranking "
        "--penalty --seed --device "
        "--constraints --time-limit --backend --linear-solver --workers --scheduler --resume",
        "compare ieee30-cost --algorithms eo,lsfeo --runs 30 --out results",
        "compare ieee30-cost ieee30-orpd --algorithms mine.py:Mine,eo,lshade --against mine",
    )
    add_study_command(
        "outages",
        "run each outage by power flow, and list the broken limits",
        "--tolerance --device",
        "outages ieee30",
        "outages my_study.toml results/settings.csv --out screened",
        settings="control,at,value rows, or a result folder",
    )
    add_study_command("rank", "rank the weak buses", "", "rank ieee57")
    add_study_command(
        "pareto",
        "the trade-off between two or three terms",
        "--objectives --points --seed --budget --time-limit --device --constraints --backend "
        "--linear-solver --workers --scheduler --resume",
        "pareto ieee30-weighted --objectives fuel_cost,emission --out results",
    )


def _add_file_commands(commands: Any) -> None:
    """Adds the commands that write or list files, and so save no result."""
    about = "redraw the report of a saved result"
    report = _add_command(commands, "report", about, "report results")
    report.add_argument("folder", metavar="DIR", help="a folder that --out wrote")
    about = "the week of a profile whose dispatch to draw, from 1"
    report.add_argument("--week", type=int, metavar="N", help=about)

    new = _add_command(commands, "new", "write a study file to start from", "new my_case.m")
    new.add_argument("case", metavar="CASE", help=_CASE)
    about = "a folder of load and generation tables, or one of them, to write the [profile] for"
    new.add_argument("--tables", metavar="PATH", help=about)
    _add_flags(new, "--leave-out")
    about = "a .toml file or a folder (default: here, named after the case)"
    new.add_argument("--out", metavar="PATH", default=argparse.SUPPRESS, help=about)

    uses = ("example notebook.ipynb", "example ieee30.m --out grid.m")
    example = _add_command(commands, "example", "copy a bundled example, case or study", *uses)
    example.add_argument("name", metavar="NAME", help="as `list` gives it")
    about = "a file or a folder (default: here)"
    example.add_argument("--out", metavar="PATH", default=argparse.SUPPRESS, help=about)

    about = "the bundled studies, cases and examples, algorithms and devices"
    listing = _add_command(commands, "list", about, "list")
    for parser in (report, new, example, listing):
        _add_flags(parser, "--json")


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """Parses a command line. One with no command solves the default study."""
    parser = _Parser(
        prog=program(),
        description="FACTS placement and optimal power flow.\n"
        f"With no command, solves the bundled study {DEFAULT_STUDY}.",
        examples=("solve ieee30-cost-cupfc", "solve my_case.m --device svc --out results"),
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version")
    _add_flags(parser, "--json --out")
    parser.set_defaults(json=False, out=None, leave_out=[], tour=False)
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    _add_analyses(commands)
    _add_file_commands(commands)
    given = sys.argv[1:] if argv is None else list(argv)
    options, rest = parser.parse_known_args(given)
    # argparse gives up on an optional positional at the first flag.
    if "settings" in options and options.settings is None and rest and rest[0][:1] != "-":
        options.settings = rest.pop(0)
    while options.command == "compare" and rest and rest[0][:1] != "-":
        options.study.append(rest.pop(0))
    if rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    if options.command is None:
        return parser.parse_args([*given, "solve", DEFAULT_STUDY], argparse.Namespace(tour=True))
    return options
