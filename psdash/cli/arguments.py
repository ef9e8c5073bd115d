"""What the commands share."""

import argparse
import math
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from psdash.cli.summaries import SUMMARIES
from psdash.core.data.writing import writable_path
from psdash.core.errors import InputError

SAVED_FIT = "a file from 'psdash fit -o', fit.save or the dashboard"


def add_command(commands: Any, run: Callable[[argparse.Namespace], None]) -> argparse.ArgumentParser:
    """Adds a subcommand, which is named after its function."""
    name = run.__name__.replace("_", "-")
    added = commands.add_parser(name, help=SUMMARIES[name], description=SUMMARIES[name], allow_abbrev=False)
    added.set_defaults(run=run)
    return added


def add_flags(command: Any, flags: Mapping[str, Mapping[str, Any]]) -> None:
    for name, options in flags.items():
        command.add_argument(f"--{name.replace('_', '-')}", **options)


def add_printing_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("--progress", action=argparse.BooleanOptionalAction, help="default: in a terminal")
    command.add_argument("--json", action="store_true", help="print JSON")


def add_scheduler_flag(command: argparse.ArgumentParser) -> None:
    command.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler, for studies and cross-validation")


def records(table: pd.DataFrame) -> dict[str, Any]:
    """A table's rows by their labels, in a form that JSON can hold, which has no infinity."""
    finite = table.astype(object).mask(table.isna() | table.isin([math.inf, -math.inf]), None)
    return finite.to_dict(orient="index")


def given(arguments: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in names if getattr(arguments, name) is not None}


def require_own_output(output: str, inputs: Iterable[str | None], kind: str | None = None) -> None:
    """Refuses an output that cannot be written or would replace an input.

    It is called before the work, so that a slip costs no time.
    """
    target = Path(output).expanduser().resolve()
    if any(Path(each).expanduser().resolve() == target for each in inputs if each):
        raise InputError(f"'{output}' is one of the inputs, and would be overwritten. Give -o another name.")
    writable_path(output, kind)
