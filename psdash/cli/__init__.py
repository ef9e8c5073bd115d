"""The `psdash` command."""

import argparse
import sys
from collections.abc import Sequence

import psdash
from psdash.cli import answer_commands, fit_commands, study_commands, survey_commands
from psdash.core.errors import InputError

REFUSED, INTERRUPTED = 2, 130


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("psdash", description=psdash.__doc__)
    parser.add_argument("--version", action="version", version=f"psdash {psdash.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    survey_commands.add_to(commands)
    answer_commands.add_to(commands)
    fit_commands.add_to(commands)
    study_commands.add_to(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # a Windows pipe cannot take every character
    arguments = build_parser().parse_args(argv)
    try:
        arguments.run(arguments)
    except InputError as error:
        print(f"psdash: {error}", file=sys.stderr)
        return REFUSED
    except BrokenPipeError:  # as after `| head`
        return INTERRUPTED
    except KeyboardInterrupt:
        return INTERRUPTED
    return 0
