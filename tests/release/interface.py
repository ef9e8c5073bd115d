"""The names that the manual teaches: functions, arguments, attributes, settings and flags."""

import argparse
import dataclasses
import inspect
import re

import psdash
from psdash.cli import build_parser
from psdash.core.methods.table import METHODS
from tests.manual import PAGES


def _names_within(thing):
    if inspect.isfunction(thing):
        return list(inspect.signature(thing).parameters)
    if not inspect.isclass(thing):
        return []
    fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    own = [name for base in thing.__mro__ if base.__module__.startswith("psdash") for name in vars(base)]
    return [name for name in (*fields, *own) if not name.startswith("_")]


def offered():
    """The names that each function, class, method and command has."""
    things = {name: getattr(psdash, name) for name in psdash.__all__}
    things |= {f"Fit.{name}": each for name, each in vars(psdash.Fit).items() if inspect.isfunction(each)}
    things |= {f"plots.{name}": each for name, each in vars(psdash.plots).items() if inspect.isfunction(each)}
    found = {path: _names_within(thing) for path, thing in things.items() if "._" not in path}
    found |= {f"method {name}": list(method.settings.declared()) for name, method in METHODS.items()}
    (commands,) = (each for each in build_parser()._actions if isinstance(each, argparse._SubParsersAction))
    return found | {f"command {name}": list(each._option_string_actions) for name, each in commands.choices.items()}


def taught():
    words = set(re.findall(r"[\w-]+", " ".join(page.read_text("utf-8") for page in PAGES)))
    named = {path: names for path, names in offered().items() if re.split("[ .]", path)[-1] in words}
    return {path: sorted(words.intersection(names)) for path, names in named.items()}
