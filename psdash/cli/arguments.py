"""What the commands share."""

import argparse
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from psdash.core.data.writing import writable_path
from psdash.core.errors import InputError


def add_command(commands: Any, run: Callable[[argparse.Namespace], None], summary: str) -> argparse.ArgumentParser:
    """Named after its function."""
    added = commands.add_parser(run.__name__, help=summary, description=summary, allow_abbrev=False)
    added.set_defaults(run=run)
    return added


def given(arguments: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in names if getattr(arguments, name) is not None}


def require_own_output(output: str, inputs: Iterable[str | None], kind: str | None = None) -> None:
    """Before the work, so that a slip costs neither time nor an input."""
    target = Path(output).expanduser().resolve()
    if any(Path(each).expanduser().resolve() == target for each in inputs if each):
        raise InputError(f"'{output}' is one of the inputs, and would be overwritten. Give -o another name.")
    writable_path(output, kind)
