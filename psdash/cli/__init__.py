"""The `psdash` command."""

import argparse
import gc
import sys
from collections.abc import Sequence
from typing import Any

import psdash
from psdash.cli.summaries import SUMMARIES

REFUSED, INTERRUPTED = 2, 130


def _without_commands() -> tuple[argparse.ArgumentParser, Any]:
    parser = argparse.ArgumentParser("psdash", description=psdash.__doc__)
    parser.add_argument("--version", action="version", version=f"psdash {psdash.__version__}")
    return parser, parser.add_subparsers(required=True, metavar="COMMAND")


def _outline() -> argparse.ArgumentParser:
    """A parser that knows the commands by name alone. Their flags come from the statistics, which are slow to load."""
    parser, commands = _without_commands()
    for name, summary in SUMMARIES.items():
        commands.add_parser(name, help=summary)
    return parser


def build_parser() -> argparse.ArgumentParser:
    from psdash.cli import answer_commands, fit_commands, study_commands, survey_commands

    parser, commands = _without_commands()
    survey_commands.add_to(commands)
    answer_commands.add_to(commands)
    fit_commands.add_to(commands)
    study_commands.add_to(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # a Windows pipe cannot take every character
    gc.set_threshold(50_000)  # at Python's own threshold, collecting garbage takes a fourteenth of a server's time
    words = sys.argv[1:] if argv is None else argv
    names_a_command = bool(words) and words[0] not in ("-h", "--help", "--version")
    return _run((build_parser() if names_a_command else _outline()).parse_args(words))


def _for_a_terminal(error: Any) -> str:
    """A question's choices are given as flags."""
    if error.question is None:
        return str(error)
    from psdash.core.data.reading.doubts import as_argument, as_flags, worded

    return str(error).replace(worded(error.question, as_argument), worded(error.question, as_flags))


def _run(arguments: argparse.Namespace) -> int:
    from psdash.core.errors import InputError

    try:
        arguments.run(arguments)
    except InputError as error:
        print(f"psdash: {_for_a_terminal(error)}", file=sys.stderr)
        return REFUSED
    except BrokenPipeError:  # as after `| head`
        return INTERRUPTED
    except KeyboardInterrupt:
        return INTERRUPTED
    return 0
