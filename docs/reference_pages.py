"""The pages that `make docs` writes from the code: the settings, the Python names and the commands."""

import argparse
import inspect
import re
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from types import FunctionType
from typing import Any

import psdash
from psdash.cli import build_parser
from psdash.core.methods.table import METHODS, all_settings
from psdash.core.settings.written import allowed

WRITTEN = "<!-- Written by `make docs` from the code. Change that, not this page. -->"
SETTINGS = """\
A setting has one name everywhere: a keyword of `psdash.fit` (`target_ess=1000`), a flag of `psdash fit`
(`--target-ess 1000`) and a field under **Advanced** in the dashboard. [The mathematics](methods.md) defines the
parameters and their priors.
"""
COMMANDS = """\
[The tutorial](tutorial.md#the-same-from-a-terminal) and [Simulation studies](studies.md) have examples. A refusal is
one message on standard error, with exit status 2. No command overwrites one of its inputs, and no export a saved fit.
"""


def settings_page() -> list[str]:
    lines = [SETTINGS, "| Method | When to pick it | Most sites |", "| --- | --- | --- |"]
    lines += [f"| `{name}` | {method.when_to_pick} | {method.most_sites:,} |" for name, method in METHODS.items()]
    lines += ["", "| Setting | Meaning | Takes | Default | Methods |", "| --- | --- | --- | --- | --- |"]
    for name, declared in all_settings().items():
        users = [f"`{each}`" for each, method in METHODS.items() if name in method.settings.declared()]
        default = "" if declared.default is None else f"`{declared.default!r}`"
        where = "all" if len(users) == len(METHODS) else ", ".join(users)
        lines.append(f"| `{name}` | {declared.doc} | {allowed(declared)} | {default} | {where} |")
    return lines


def python_page() -> list[str]:
    lines = [
        "Every public name. [Python](python.md) shows them at work, and [JupyterLab](jupyterlab.md) lists the plots."
    ]
    for name in sorted(set(psdash.__all__) - {"plots"}, key=lambda name: (name[0].isupper(), name)):
        thing = getattr(psdash, name)
        lines += ["", f"## {name}", "", _described(name, thing)]
        # A survey's public members are spread over its base classes. Those of other classes' bases are internal.
        own_classes = thing.__mro__[:-1] if thing is psdash.Survey else [thing] * inspect.isclass(thing)
        for member, part in (pair for each in own_classes for pair in vars(each).items()):
            is_public = not member.startswith("_") and isinstance(part, property | cached_property | FunctionType)
            if is_public and part.__doc__:
                lines += ["", f"**`.{_call(member, part)}`** {_text(part)}"]
    return lines


def _described(name: str, thing: Any) -> str:
    return _text(thing) if inspect.isclass(thing) else f"`psdash.{_call(name, thing)}`\n\n{_text(thing)}"


def _call(name: str, thing: Any) -> str:
    if not inspect.isfunction(thing):
        return name
    parameters = [each.replace(annotation=each.empty) for each in inspect.signature(thing).parameters.values()]
    text = str(inspect.Signature([each for each in parameters if each.name != "self"]))
    return name + re.sub(r"<function .*? at 0x\w+>", "...", text)


def _text(thing: Any) -> str:
    """A docstring as Markdown, without its examples."""
    text = inspect.cleandoc(thing.__doc__ or "").split(">>>")[0].strip()
    text = re.sub(r"^(\w[\w, ]*)\n    (?=\S)", r"- `\1`: ", re.sub(r"(\w+)\n-{3,}\n", r"*\1*\n\n", text), flags=re.M)
    return text.replace("\n    ", "\n  ").replace("<", "&lt;")


def commands_page() -> list[str]:
    commands = next(each for each in build_parser()._actions if isinstance(each, argparse._SubParsersAction))
    lines, seen = [COMMANDS.rstrip()], {"-h"} | {f"--{name.replace('_', '-')}" for name in all_settings()}
    reading = [each.dest for each in commands.choices["inspect"]._actions if each.dest not in ("help", "json")]
    for name, command in sorted(commands.choices.items(), key=lambda pair: pair[0] != "inspect"):
        shared = {"serve": "", **dict.fromkeys(("fit", "screen"), ", and every [setting](settings.md)")}.get(name)
        also = "" if shared is None else f" It takes the file and the flags of `inspect`{shared}."
        lines += ["", f"## psdash {name}", "", f"{command.description}{also}", "", "| | |", "| --- | --- |"]
        for action in command._actions:
            flag = (action.option_strings or [""])[0]
            if flag != "-h" and not (shared is not None and (action.dest in reading or flag in seen)):
                lines.append(f"| `{_usage(action)}` | {_sentence(action)} |")
    return lines


def _usage(action: argparse.Action) -> str:
    takes = str(action.metavar or action.dest.upper()) + "..." * (action.nargs == "+")
    return " ".join(filter(None, [", ".join(action.option_strings), takes * (action.nargs != 0)]))


def _sentence(action: argparse.Action) -> str:
    choices = action.choices and "one of " + ", ".join(f"`{each}`" for each in action.choices)
    meaning = (action.help or "").replace("<", "&lt;")
    return "; ".join(filter(None, [meaning.removesuffix("."), str(choices)])) if choices else meaning


PAGES: dict[str, tuple[str, Callable[[], list[str]]]] = {
    "settings.md": ("Settings", settings_page),
    "python-reference.md": ("Python reference", python_page),
    "command-line.md": ("Command-line reference", commands_page),
}


def page(name: str) -> str:
    title, lines = PAGES[name]
    return "\n".join([f"# {title}", "", WRITTEN, "", *lines(), ""])


if __name__ == "__main__":
    for file_name in PAGES:
        Path(__file__).with_name(file_name).write_text(page(file_name), "utf-8", newline="\n")
