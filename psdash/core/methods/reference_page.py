"""docs/settings.md, written from the methods' own declarations by `make docs`."""

import sys
from pathlib import Path

from psdash.core.methods.settings import allowed
from psdash.core.methods.table import METHODS, all_settings

INTRODUCTION = """\
# Settings

<!-- Written by `make docs` from the declarations in psdash/core/methods. Change those, not this page. -->

A setting has one name everywhere: a keyword of `psdash.fit` (`target_ess=1000`), a flag of `psdash fit`
(`--target-ess 1000`) and a field under **Advanced** in the dashboard. [Methods](methods.md) defines the parameters
and their priors.
"""


def settings_page() -> str:
    lines = [INTRODUCTION, "| Method | When to pick it | Most sites |", "| --- | --- | --- |"]
    lines += [f"| `{name}` | {method.when_to_pick} | {method.most_sites:,} |" for name, method in METHODS.items()]
    lines += ["", "| Setting | Meaning | Takes | Default | Methods |", "| --- | --- | --- | --- | --- |"]
    for name, declared in all_settings().items():
        users = [f"`{each}`" for each, method in METHODS.items() if name in method.settings.declared()]
        default = "" if declared.default is None else f"`{declared.default!r}`"
        where = "all" if len(users) == len(METHODS) else ", ".join(users)
        lines.append(f"| `{name}` | {declared.doc} | {allowed(declared)} | {default} | {where} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(settings_page(), "utf-8", newline="\n")
