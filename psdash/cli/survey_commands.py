"""The commands that start from a points file: serve, inspect, fit and screen."""

import argparse
import json
import os
import sys
import warnings
from pathlib import Path
from typing import Any

import pandas as pd
import param

import psdash
from psdash.cli.answer_commands import QUESTION_FLAGS
from psdash.cli.arguments import (
    add_command,
    add_flags,
    add_printing_flags,
    add_scheduler_flag,
    given,
    records,
    require_own_output,
)
from psdash.core.analysis.likelihood_text import likelihood_lines
from psdash.core.data.reading.options import DEFAULTS, OPTIONS, Option
from psdash.core.errors import InputError
from psdash.core.methods.table import METHODS, advised, all_settings, slow_warning
from psdash.core.posterior.checks import result_text
from psdash.core.posterior.progress_bar import progress_bar
from psdash.core.settings.written import AnisotropyChoice
from psdash.core.units import area_text, number_text
from psdash.jobs.study_job import SCHEDULER
from psdash.jobs.workspace import usual_folder

READING = ("boundary", *OPTIONS)


def _reading_flag(name: str, option: Option) -> dict[str, Any]:
    default = f" Default: {DEFAULTS[name]}." if DEFAULTS[name] else ""
    choices = {"choices": [*option.choices, *option.unlisted], "metavar": f"{{{','.join(option.choices)}}}"}
    return {"help": option.doc + default, **(choices if option.choices else {}), **option.flag}


def add_to(commands: Any) -> None:
    def command(run: Any, points: str | None = None) -> argparse.ArgumentParser:
        added = add_command(commands, run)
        added.add_argument("points", metavar="POINTS", nargs=points, help="CSV, Excel, Parquet, or a GIS file")
        added.add_argument(
            "--boundary", metavar="FILE", help="a file of polygons, lines or vertices; or 'bbox' or 'hull'"
        )
        for name, option in OPTIONS.items():
            aliases = ["--sheet"] if name == "layer" else []
            added.add_argument(f"--{name.replace('_', '-')}", *aliases, **_reading_flag(name, option))
        return added

    serving = command(serve, points="?")
    serving.add_argument("--port", type=int, help="default: 5006, or any free one if that is taken")
    serving.add_argument("--address", default="127.0.0.1", help="default: 127.0.0.1, this computer only")
    serving.add_argument("--no-browser", action="store_true", help="do not open a browser")
    serving.add_argument(
        "--workspace", metavar="DIR", help="where fits are kept (default: PSDASH_WORKSPACE, or your data folder)"
    )
    add_scheduler_flag(serving)

    hosting = serving.add_argument_group("hosting for a team, which needs a login")
    hosting.add_argument("--basic-auth", metavar="FILE", help='a JSON file such as {"user": "password"}')
    hosting.add_argument("--oauth-provider", metavar="NAME", help="such as github, google, azure, okta or generic")
    hosting.add_argument(
        "--allow", metavar="USER", action="append", help="who may log in by OAuth: a name, or a domain as @example.org"
    )
    hosting.add_argument("--no-login", action="store_true", help="let everyone who reaches it see every fit")
    hosting.add_argument(
        "--public-host", metavar="NAME[:PORT]", action="append", default=[], help="what users type to reach it"
    )

    inspecting = command(inspect)
    fitting = command(fit)
    fitting.add_argument("--method", help=f"{', '.join(METHODS)} (default: robust)")
    fitting.add_argument("-o", "--output", metavar="FIT", help="save the fit, such as fit.nc")
    add_printing_flags(fitting)
    inspecting.add_argument("--json", action="store_true", help="print JSON")
    add_flags(fitting, {"noise": QUESTION_FLAGS["noise"]})
    _add_settings(fitting)

    screening = command(screen)
    screening.add_argument("--limits", metavar="FILE", required=True, help="a table of analytes, limits and any units")
    screening.add_argument("--method", help="default: robust")
    screening.add_argument(
        "-o", "--output", metavar="FILE", help="save the summary as CSV: by zone, if there are zones"
    )
    screening.add_argument("--report", metavar="FILE", help="write one HTML report of them all")
    screening.add_argument("--hide-sites", action="store_true", help="leave the sites and values out of the report")
    add_flags(screening, {name: QUESTION_FLAGS[name] for name in ("zones", "noise")})
    add_printing_flags(screening)
    _add_settings(screening)


def _add_settings(command: argparse.ArgumentParser) -> None:
    settings = command.add_argument_group("settings of the methods")
    for name, declared in all_settings().items():
        default = "" if declared.default is None else f" Default: {declared.default}."
        settings.add_argument(f"--{name.replace('_', '-')}", help=declared.doc + default, **_flag_kind(declared))


def _flag_kind(declared: Any) -> dict[str, Any]:
    if isinstance(declared, param.Boolean):
        return {"action": argparse.BooleanOptionalAction}
    if isinstance(declared, AnisotropyChoice):
        return {"nargs": "?", "const": "yes", "metavar": "AZIMUTH,RATIO"}
    return {
        "type": int if isinstance(declared, param.Integer) else float if isinstance(declared, param.Number) else str
    }


def serve(arguments: argparse.Namespace) -> None:
    from psdash.components.entry_points.server import run_server  # Panel is slow to import
    from psdash.components.serving.access import Access

    reading = given(arguments, ["points", *READING])
    if reading and "points" not in reading:
        raise InputError(f"--{next(iter(reading))} describes a points file. Name that file too.")
    workspace = Path(arguments.workspace or usual_folder()).expanduser().absolute()
    login = given(arguments, ["basic_auth", "oauth_provider", "no_login", "allow"])
    access = Access(arguments.address, tuple(arguments.public_host), **login)
    if arguments.scheduler:
        os.environ[SCHEDULER] = arguments.scheduler
    run_server(reading, access, arguments.port, not arguments.no_browser, workspace)


def _description(survey: psdash.Survey) -> dict[str, Any]:
    return {
        "n": len(survey.table),
        "n_sites": survey.n_sites,
        **survey.columns,
        "value_mean": survey.table["value"].mean(),
        "units": survey.units,
        "where": survey.where,
        "transform": survey.transform,
        "family": survey.family,
        "censored": survey.is_censored,
        "crs": survey.crs_label,
        "coefficients": survey.covariates.mean_names + survey.covariates.sampling_names,
        "area": survey.area,
        "notes": survey.notes,
    }


def _print_survey(survey: psdash.Survey) -> None:
    print(repr(survey)[1:-1])
    print(f"Mean value: {survey.with_units(number_text(survey.table['value'].mean(), digits=5))}")
    print(f"Region: {area_text(survey.area, survey.crs)}, coordinate system {survey.crs_label}")
    print(*(f"- {note}" for note in survey.notes), sep="\n", flush=True)


def inspect(arguments: argparse.Namespace) -> None:
    survey = psdash.read_survey(arguments.points, **given(arguments, READING))
    if arguments.json:
        print(json.dumps(_description(survey), indent=2))
    else:
        _print_survey(survey)


def fit(arguments: argparse.Namespace) -> None:
    if arguments.output is not None:
        inputs = [arguments.points, arguments.boundary, arguments.no_sampling, *(arguments.layers or ())]
        require_own_output(arguments.output, inputs, "saved fit")
    survey = psdash.read_survey(arguments.points, **given(arguments, READING))
    method, settings = arguments.method or advised(survey), given(arguments, all_settings())
    if warning := slow_warning(survey, method, settings):
        print(f"psdash: {warning} Ctrl-C stops it.", file=sys.stderr, flush=True)
    with warnings.catch_warnings(action="ignore", category=psdash.SlowFitWarning):
        result = psdash.fit(survey, method, progress=arguments.progress, **settings)
    try:
        if arguments.output is not None:
            result.save(arguments.output)
    except InputError:
        _print_fit(result, arguments)  # so that a full disk does not cost the results
        raise
    _print_fit(result, arguments)


def screen(arguments: argparse.Namespace) -> None:
    inputs = [arguments.points, arguments.boundary, arguments.limits, arguments.zones]
    for output, kind in ((arguments.output, "table"), (arguments.report, "report")):
        if output is not None:
            require_own_output(output, inputs, kind)
    options = given(arguments, [*READING, "limits", "method", "zones", "noise", "progress"])
    screened = psdash.screen(arguments.points, settings=given(arguments, all_settings()), **options)
    print(json.dumps(records(screened.table), indent=2) if arguments.json else screened)
    if arguments.output is not None:
        psdash.save_table(screened.table if screened.by_zone is None else screened.by_zone, arguments.output)
    if arguments.report is not None:
        psdash.report(
            screened, arguments.report, design=False, sites=not arguments.hide_sites, progress=arguments.progress
        )


def _print_fit(result: psdash.Fit, arguments: argparse.Namespace) -> None:
    survey, method = result.survey, result.method
    with progress_bar("Regional mean", arguments.progress) as report:
        verdict = psdash.verdict(result, on_progress=report, **given(arguments, ["noise"]))
    if arguments.json:
        document = {
            "survey": _description(survey),
            "method": method,
            "settings": result.settings,
            "verdict": {name: value for name, value in vars(verdict).items() if not isinstance(value, pd.DataFrame)},
            "by_answer": records(verdict.by_answer),
            "areal_mean": records(verdict.means),
            "summary": records(result.summary()),
            "variogram_terms": records(result.variogram_terms()),
            "log_likelihood": result.log_likelihood,
            "tests": records(result.tests),
            "diagnostics": result.diagnostics,
            "checks": result.checks().to_dict(orient="records"),
        }
        print(json.dumps(document, indent=2))
        return
    _print_survey(survey)
    print(f"\n{verdict}\n\nParameters ({method}, seed {result.settings['seed']}):")
    for table in (result.summary(), result.variogram_terms()):
        print(table.to_string(float_format="{:.4g}".format, na_rep=""), end="\n\n")
    print(*likelihood_lines(result), sep="\n")
    print("\nChecks:")
    passed = [check for check in result.findings if check.passed]
    for mark, checks in (("FAILED", result.alarms), ("note", result.minor_failures), ("passed", passed)):
        for check in checks:
            print(f"  {mark:<6}  {result_text(check)}. {check.advice}".rstrip())
