"""The commands that put a client's question to a saved fit: answer and figure."""

import argparse
import json
from pathlib import Path
from typing import Any

import psdash
from psdash.cli.arguments import (
    SAVED_FIT,
    add_command,
    add_flags,
    add_printing_flags,
    given,
    records,
    require_own_output,
)
from psdash.core.analysis.figures.layers import CHANGE_LAYERS, FIT_LAYERS
from psdash.core.data.writing import is_saved_fit
from psdash.core.errors import InputError


def _breaks(text: str) -> int | list[float]:
    """One whole number is how many classes to have."""
    return int(text) if text.isdecimal() else [float(part) for part in text.split(",") if part]


QUESTION_FLAGS: dict[str, dict[str, Any]] = {
    "below": {"action": "store_true", "default": None, "help": "the concern is ground below the limit"},
    "zones": {"metavar": "FILE", "help": "polygons, each of which gets every answer"},
    "total": {"action": "store_true", "default": None, "help": "give the value summed over the region"},
    "per": {"metavar": "AREA", "help": "for a total: the ground behind one value, such as '0.4 ha'"},
    "depth": {"help": "for the total of a concentration: how deep it goes, such as '30 cm'"},
    "bulk_density": {"metavar": "DENSITY", "help": "with --depth, for values such as mg/kg: say, '1.3 g/cm3'"},
    "weights": {"metavar": "FILE", "help": "a raster, points or polygons to weight the mean by"},
    "column": {"metavar": "NAME", "help": "the weights' column or band"},
    "before": {"metavar": "FIT", "help": "give the change since this saved fit, or this other survey's label"},
    "after": {"metavar": "LABEL", "help": "give the change up to this other survey of the fit"},
    "noise": {"action": argparse.BooleanOptionalAction, "help": "--no-noise takes the nugget as measurement error"},
}
PRINT_FLAGS: dict[str, dict[str, Any]] = {
    "overlay": {"metavar": "FILE", "help": "lines, polygons or points to draw on printed maps"},
    "breaks": {"type": _breaks, "metavar": "LIST", "help": "class breaks, such as 100,200,500; or how many classes"},
}


def add_to(commands: Any) -> None:
    answering = add_command(commands, answer)
    answering.add_argument("fit", metavar="FIT", help=SAVED_FIT)
    answering.add_argument("--limit", type=float, help="give the area above it")
    add_flags(answering, QUESTION_FLAGS)
    answering.add_argument(
        "-o", "--output", metavar="FILE", help="save the figures as CSV: by zone, if there are zones"
    )
    add_printing_flags(answering)

    drawing = add_command(commands, figure)
    drawing.add_argument("fit", metavar="FIT", help=SAVED_FIT)
    drawing.add_argument("-o", "--output", metavar="FILE", required=True, help=".png, .svg or .pdf")
    layers = list(dict.fromkeys([*FIT_LAYERS, *CHANGE_LAYERS]))
    drawing.add_argument("--layer", choices=layers, help="default: mean, or for a change, difference")
    drawing.add_argument("--limit", "--threshold", dest="threshold", type=float, help="on the measured scale")
    drawing.add_argument("--title", help="plain text")
    drawing.add_argument("--dpi", type=int, help="default: 300")
    drawing.add_argument("--sites", action=argparse.BooleanOptionalAction, help="draw them (default: yes)")
    add_flags(drawing, PRINT_FLAGS | {name: QUESTION_FLAGS[name] for name in ("below", "before", "after", "noise")})


def question_of(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `psdash.answer` that were given, but for the limit. An earlier fit is opened."""
    question = given(arguments, [name for name in QUESTION_FLAGS if name in arguments])
    before = question.get("before")
    if before and (is_saved_fit(Path(before)) or before.lower().endswith(".nc")):
        question["before"] = psdash.load(before)
    return question


def answer(arguments: argparse.Namespace) -> None:
    if arguments.output is not None:
        require_own_output(arguments.output, [arguments.fit, arguments.zones, arguments.weights], "table")
    fit, question = psdash.load(arguments.fit), question_of(arguments)
    answers = psdash.answer(fit, limit=arguments.limit, progress=arguments.progress, **question)
    zones = answers.by_zone
    if arguments.output is not None:
        psdash.save_table(answers.table if zones is None else zones, arguments.output)
    if arguments.json:
        words = {name: getattr(answers, name) for name in ("sentences", "cautions", "trust")}
        by_zone = {} if zones is None else {"zones": list(records(zones).values())}
        print(json.dumps(words | {"figures": records(answers.table)} | by_zone, indent=1, default=str))
    else:
        print(answers, *([] if zones is None else ["", zones.to_string(float_format="{:.4g}".format)]), sep="\n")


def figure(arguments: argparse.Namespace) -> None:
    require_own_output(arguments.output, [arguments.fit, arguments.overlay])
    subject: Any = psdash.load(arguments.fit)
    options = given(arguments, ["layer", "threshold", "title", "dpi", "sites", *PRINT_FLAGS]) | question_of(arguments)
    before, after = options.pop("before", None), options.pop("after", None)
    if before is not None and after is not None:
        raise InputError("Give --before or --after, and not both.")
    if before is not None or after is not None:
        pair = (subject, after) if before is None else (before, subject)
        subject = psdash.change(*pair, noise=options.get("noise", True))
    psdash.save_figure(subject, arguments.output, **options)
    print(f"Wrote {arguments.output}")
