"""Choose the command, and turn whatever goes wrong into one line and an exit code."""

import argparse
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__, _core
from .._solver import ConvergenceError
from . import demo, figures, nodes, quality, solve, subsample
from .terminal import complain

_COMMANDS = {
    "subsample": subsample,
    "quality": quality,
    "nodes": nodes,
    "solve": solve,
    "figures": figures,
    "demo": demo,
}
_BAD_INPUT, _BAD_USAGE, _NO_CONVERGENCE, _BUG = 1, 2, 3, 70
_INTERRUPTED, _BROKEN_PIPE = 130, 141  # what a shell reports for SIGINT and SIGPIPE

_EPILOG = """\
examples:
  scattergrid subsample cloud.csv -o thin.csv --count 5000
  scattergrid nodes --ball 0 0 1 --spacing 0.02 -o disk.npz
  scattergrid solve problem.toml
  scattergrid solve --help

exit codes:
  0 done, 1 bad input or a missing extra, 2 bad usage, 3 no convergence,
  70 a bug, 130 Ctrl-C, 141 broken pipe
"""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(
            allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options
        )
        self._negative_number_matcher = re.compile(r"-\.?\d")  # argparse takes -1e-3 for a flag

    def error(self, message: str) -> NoReturn:
        complain("error", f"{message}; see '{self.prog} --help'")
        raise SystemExit(_BAD_USAGE)


def _parser() -> _Parser:
    parser = _Parser(
        prog="scattergrid",
        description="Thin point sets, and solve elliptic PDEs on them without a mesh.",
        epilog=_EPILOG,
    )
    parser.add_argument("--version", action="version", version=f"scattergrid {__version__}")
    parser.add_argument(
        "--cmake-dir", action="store_true", help="print the folder for find_package(scattergrid)"
    )
    commands = parser.add_subparsers(title="commands", dest="command", metavar="COMMAND")
    for name, module in _COMMANDS.items():
        summary = module.SUMMARY
        command = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog=module.HELP,
        )
        module.configure(command)
        command.set_defaults(parser=command)
    return parser


def _cmake_dir() -> Path:
    folder = Path(_core.__file__).parent / "lib" / "cmake" / "scattergrid"
    if not folder.is_dir():
        raise ValueError(
            f"this copy has no CMake package at {folder}; install scattergrid with pip, or build "
            "it with `cmake --install`"
        )
    return folder


def _dispatch(argv: Sequence[str] | None) -> int:
    parser = _parser()
    try:
        arguments = parser.parse_args(argv)
        if arguments.cmake_dir:
            print(_cmake_dir())
        elif arguments.command is None:
            parser.print_help(sys.stderr)
            return _BAD_USAGE
        else:
            _COMMANDS[arguments.command].run(arguments)
    except SystemExit as stop:
        return int(stop.code or 0)
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for names that the console lacks
    try:
        with warnings.catch_warnings():
            for category in (RuntimeWarning, UnicodeWarning, UserWarning):
                warnings.simplefilter("default", category)
            warnings.showwarning = lambda message, *_, **__: complain("warning", str(message))
            code = _dispatch(argv)
        if sys.stdout is not None:
            sys.stdout.flush()
        return code
    except BrokenPipeError:
        # Python flushes once more as it exits, which must find somewhere to write.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except KeyboardInterrupt:
        complain("error", "interrupted")
        return _INTERRUPTED
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        code, message = _explain(error)
        complain("error", message)
        return code


def _explain(error: Exception) -> tuple[int, str]:
    if isinstance(error, ConvergenceError):
        return _NO_CONVERGENCE, str(error)
    if isinstance(error, MemoryError):
        return _BAD_INPUT, "out of memory; use fewer nodes or a lower degree"
    if isinstance(error, OSError) and error.filename and error.strerror:
        return _BAD_INPUT, f"{error.filename}: {error.strerror}"
    if isinstance(error, ValueError | TypeError | OSError | ImportError):
        return _BAD_INPUT, str(error)
    return _BUG, f"a bug, {error!r}; `python -X dev -m scattergrid ...` shows where"
