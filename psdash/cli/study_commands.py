"""The commands that run many fits: study and cross-validate."""

import argparse
import json
import sys
from typing import Any

import psdash
from psdash.cli.arguments import (
    SAVED_FIT,
    add_command,
    add_flags,
    add_printing_flags,
    add_scheduler_flag,
    given,
    records,
    require_own_output,
)
from psdash.core.analysis.validation.scheme import LEAVE_ONE_OUT
from psdash.core.data.families import VALUE_FAMILIES
from psdash.core.errors import InputError
from psdash.core.methods.table import METHODS, all_settings
from psdash.core.model.kernels.table import CORRELATION_FUNCTIONS
from psdash.core.settings.grid import GridSize
from psdash.core.settings.written import AnisotropyChoice, setting_from_text
from psdash.core.simulation.scenario import DESIGNS, MEASURING, NUMBERS, SIMULATED_LINKS

SCENARIO_FLAGS: dict[str, dict[str, Any]] = {
    "n": {"type": int, "help": "the number of sites (default: 100)"},
    "design": {"choices": list(DESIGNS), "help": "how the sites are chosen (default: preferential)"},
    "link": {"choices": SIMULATED_LINKS, "help": "how their density follows the field (default: probit)"},
    "covariance": {"choices": list(CORRELATION_FUNCTIONS), "help": "default: exponential"},
    "anisotropy": {"metavar": "AZIMUTH,RATIO", "help": "such as 30,4 (default: none)"},
    **{name: {"type": float, "help": meaning} for name, meaning in NUMBERS.items()},
    "family": {"choices": list(VALUE_FAMILIES), "help": "of the values (default: gaussian)"},
    **{name: {"type": float, "help": meaning} for name, meaning in MEASURING.items()},
}


def add_to(commands: Any) -> None:
    studying = add_command(commands, study)
    studying.add_argument(
        "--methods", nargs="+", metavar="NAME", help=f"of {', '.join(METHODS)} (default: robust kriging)"
    )
    studying.add_argument("--surveys", type=int, default=100, metavar="N", help="how many to simulate (default: 100)")
    studying.add_argument("--seed", type=int, default=0, help="default: 0")
    studying.add_argument(
        "--set", nargs="+", default=[], metavar="SETTING=VALUE", help="of the methods, such as grid=20"
    )
    studying.add_argument("--check-model", action="store_true", help="make the checks of the model too")
    studying.add_argument("-o", "--output", metavar="FILE", help="a .jsonl file to save each fit in, and resume from")
    studying.add_argument("--table", metavar="FILE", help="save a row for each fit, as CSV")
    truth = studying.add_argument_group("the truth")
    truth.add_argument("--like", metavar="FIT", help="a saved fit, whose region, size and estimates are the defaults")
    truth.add_argument("--boundary", metavar="FILE", help="the region (default: the unit square)")
    truth.add_argument("--truth-grid", metavar="CELLS", help="cells along the longer side of the truth (default: 200)")
    add_flags(truth, SCENARIO_FLAGS)

    validating = add_command(commands, cross_validate)
    validating.add_argument("fits", metavar="FIT", nargs="+", help=SAVED_FIT)
    validating.add_argument("--folds", default="10", help=f"how many, or '{LEAVE_ONE_OUT}' for each site (default: 10)")
    validating.add_argument("--blocks", action="store_true", help="hold out compact blocks, and not random sites")
    validating.add_argument("--test", metavar="FILE", help="other measurements to predict, in the place of folds")
    validating.add_argument("--seed", type=int, default=0, help="of the folds (default: 0)")
    for command in (studying, validating):
        command.add_argument("--workers", type=int, metavar="N", help="local processes to run the fits in")
        add_scheduler_flag(command)
        add_printing_flags(command)


def study(arguments: argparse.Namespace) -> None:
    for output, kind in ((arguments.output, "study"), (arguments.table, "table")):
        if output is not None:
            require_own_output(output, [arguments.like, arguments.boundary], kind)
    options = given(arguments, [*SCENARIO_FLAGS, "methods", "surveys", "seed", "check_model", "workers", "scheduler"])
    options |= {"like": psdash.load(arguments.like)} if arguments.like else {}
    options |= {"region": arguments.boundary} if arguments.boundary else {}
    options |= {"grid": GridSize().parse(arguments.truth_grid)} if arguments.truth_grid else {}
    if arguments.anisotropy:
        options["anisotropy"] = AnisotropyChoice().parse(arguments.anisotropy)
    settings = dict(setting_from_text(text, all_settings()) for text in arguments.set)
    try:
        result = psdash.study(settings=settings, path=arguments.output, progress=arguments.progress, **options)
    except KeyboardInterrupt:
        kept = "The same command resumes it." if arguments.output else "With -o FILE, a study can be resumed."
        print(f"psdash: the study was stopped. {kept}", file=sys.stderr)
        raise
    if arguments.json:
        parameters = result.parameters().groupby("method", sort=False)
        document = {
            "summary": records(result.summary()),
            "parameters": {label: records(rows.droplevel("method")) for label, rows in parameters},
            **{name: getattr(result, name) for name in ("findings", "warnings", "notes")},
        }
        print(json.dumps(document, indent=2))
    else:
        print(result)
    if arguments.table is not None:
        psdash.save_table(result.flat_replicates(), arguments.table)
    if not result.summary()["fitted"].any():
        raise InputError("Every fit failed, for the reason above.")


def cross_validate(arguments: argparse.Namespace) -> None:
    fits, folds = [psdash.load(path) for path in arguments.fits], arguments.folds
    options = given(arguments, ["blocks", "test", "seed", "workers", "scheduler", "progress"])
    result = psdash.cross_validate(
        fits[0].survey, fits, int(folds) if folds.isdecimal() else folds, details=True, **options
    )
    if arguments.json:
        print(
            json.dumps({"scores": records(result.scores.join(result.differences())), "notes": result.notes}, indent=2)
        )
    else:
        print(result)
