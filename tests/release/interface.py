"""The public interface as plain data: names, arguments, defaults, settings and flags."""

import argparse
import dataclasses
import inspect
import re
from importlib import import_module

import psdash
from psdash.cli import build_parser
from psdash.core.methods.table import METHODS

# The manual imports these by their paths.
IMPORTED_BY_PATH = {
    "psdash.core.methods.kriging": ["KRIGING", "KrigingSettings"],
    "psdash.core.methods.method": ["Progress"],
    "psdash.core.methods.table": ["METHODS"],
}


def arguments_of(function):
    """Each argument's kind and default, in order."""
    found = {}
    for name, argument in inspect.signature(function).parameters.items():
        default = "required" if argument.default is argument.empty else repr(argument.default)
        found[name] = f"{argument.kind.name}: {re.sub(r'<function .*', 'a function', default)}"
    return found


def members_of(kind):
    names = {name for name in dir(kind) if not name.startswith("_")}
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    return sorted(name for name in names if not name.startswith("_"))


def public_things():
    things = {f"psdash.{name}": getattr(psdash, name) for name in psdash.__all__ if name != "plots"}
    for name, plot in inspect.getmembers(psdash.plots, inspect.isfunction):
        if plot.__module__ == "psdash.plots" and not name.startswith("_"):
            things[f"psdash.plots.{name}"] = plot
    for module, names in IMPORTED_BY_PATH.items():
        things |= {f"{module}.{name}": getattr(import_module(module), name) for name in names}
    return things


def own_methods(kind):
    return {name: part for name, part in vars(kind).items() if inspect.isfunction(part) and not name.startswith("_")}


def functions():
    found = {}
    for path, thing in public_things().items():
        if inspect.isfunction(thing):
            found[path] = arguments_of(thing)
        elif inspect.isclass(thing):
            found |= {f"{path}.{name}": arguments_of(method) for name, method in own_methods(thing).items()}
    for name in ("Dashboard", "Gamma", "InverseGamma", "LogNormal", "Normal"):
        found[f"psdash.{name}"] = arguments_of(getattr(psdash, name).__init__)
    return found


def attributes():
    """What psdash itself gives each public class, leaving out what it inherits from Python or a library."""
    found = {}
    for path, thing in public_things().items():
        if inspect.isclass(thing):
            foreign = [base for base in thing.__mro__ if not base.__module__.startswith("psdash")]
            found[path] = [name for name in members_of(thing) if not any(hasattr(base, name) for base in foreign)]
    return found


def settings():
    def described(setting):
        choices = [repr(choice) for choice in getattr(setting, "objects", [])]
        return {"default": repr(setting.default), "choices": choices, "bounds": repr(getattr(setting, "bounds", None))}

    return {
        name: {key: described(setting) for key, setting in method.settings.declared().items()}
        for name, method in METHODS.items()
    }


def flags():
    commands = next(each for each in build_parser()._actions if isinstance(each, argparse._SubParsersAction))
    return {
        name: {
            flag: {"default": repr(action.default), "count": repr(action.nargs), "choices": list(action.choices or [])}
            for action in command._actions
            for flag in action.option_strings or [action.dest]
        }
        for name, command in commands.choices.items()
    }


def interface():
    return {"functions": functions(), "attributes": attributes(), "settings": settings(), "flags": flags()}
