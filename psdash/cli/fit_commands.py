"""The commands that start from a saved fit: design, report and export."""

import argparse
import sys
from pathlib import Path
from typing import Any

import psdash
from psdash.cli.answer_commands import PRINT_FLAGS, QUESTION_FLAGS, question_of
from psdash.cli.arguments import SAVED_FIT, add_command, add_flags, given, require_own_output
from psdash.core.analysis.design.site_files import WRITERS
from psdash.core.analysis.design.utilities import UTILITIES
from psdash.core.analysis.exports.polygons import polygon_bytes
from psdash.core.analysis.exports.rasters import CELLS
from psdash.core.analysis.exports.tables import parameter_table
from psdash.core.data.writing import write_file
from psdash.core.errors import InputError, require_known
from psdash.core.posterior.fit import MAP_CELLS
from psdash.core.settings.grid import GridSize

THRESHOLD: dict[str, Any] = {"type": float, "help": "on the measured scale"}
DESIGN_FILES = {
    "exclude": "polygons where no site may go",
    "interest": "polygons: only this ground counts",
    "candidates": "points to choose from",
    "decided": "points that will be measured anyway",
}
DESIGN_FLAGS: dict[str, dict[str, Any]] = {
    "utility": {"choices": list(UTILITIES), "help": "the aim (default: variance, for the best map)"},
    "threshold": THRESHOLD,
    "below": {"action": "store_true", "help": "watch for values under the threshold"},
    "min_distance": {"type": float, "metavar": "D", "help": "between new sites, in the survey's planar units"},
    "min_distance_to_old": {"type": float, "metavar": "D", "help": "from the survey's own sites"},
    **{name: {"metavar": "FILE", "help": text} for name, text in DESIGN_FILES.items()},
}
# Each export's own flags.
EXPORTS = {
    "maps": ("grid", "threshold", "below", "before", "noise"),
    "simulations": ("grid", "count", "seed", "noise"),
    "polygons": ("threshold", "below", "noise"),
    "points": ("at", "threshold", "below", "noise"),
    "zones": ("at", "noise"),
    "parameters": (),
    "draws": (),
}


def add_to(commands: Any) -> None:
    designing = add_command(commands, design)
    designing.add_argument("fit", metavar="FIT", help=SAVED_FIT)
    designing.add_argument("--sites", type=int, default=5, metavar="N", help="how many to propose (default: 5)")
    designing.add_argument("-o", "--output", metavar="FILE", help="save the sites: .csv, .geojson or .gpx")
    add_flags(designing, DESIGN_FLAGS)

    reporting = add_command(commands, report)
    reporting.add_argument("fits", metavar="FIT", nargs="+", help=f"{SAVED_FIT}; the first leads")
    reporting.add_argument("-o", "--output", metavar="FILE", default="report.html", help="default: report.html")
    reporting.add_argument("--title", help="plain text for the top of the report")
    reporting.add_argument("--notes", help="plain text to stand under the title")
    reporting.add_argument("--sites", type=int, metavar="N", help="how many to propose (default: 5); 0 for no design")
    reporting.add_argument("--threshold", "--limit", type=float, help="adds the area above it, and its maps")
    reporting.add_argument("--limits", metavar="FILE", help="a table with a limit for each analyte")
    reporting.add_argument("--hide-sites", action="store_true", help="leave out the measured sites and their values")
    add_flags(reporting, QUESTION_FLAGS | PRINT_FLAGS)

    exporting = add_command(commands, export)
    exporting.add_argument("fit", metavar="FIT", help=SAVED_FIT)
    exporting.add_argument("what", choices=list(EXPORTS))
    exporting.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        required=True,
        help=".tif or .nc for maps and simulations, .gpkg or .geojson for polygons, or else .csv",
    )
    exporting.add_argument("--at", metavar="FILE", help="the points to predict at, or the polygons of the zones")
    exporting.add_argument(
        "--grid",
        help=f"cells along the longer side, or such as 300x200 (default: {CELLS}; {MAP_CELLS} for simulations)",
    )
    exporting.add_argument("--threshold", "--limit", type=float, help="adds the probability of lying above it")
    exporting.add_argument("--count", type=int, metavar="N", help="how many simulations (default: 100)")
    exporting.add_argument("--seed", type=int, help="of the simulations (default: the fit's)")
    add_flags(exporting, {name: QUESTION_FLAGS[name] for name in ("below", "before", "noise")})


def design(arguments: argparse.Namespace) -> None:
    if arguments.output is not None:
        require_own_output(arguments.output, [arguments.fit, *given(arguments, DESIGN_FILES).values()])
        require_known("format", Path(arguments.output).suffix.lower().removeprefix("."), WRITERS)
    planned = psdash.design(psdash.load(arguments.fit), arguments.sites, **given(arguments, DESIGN_FLAGS))
    print(planned.summary(), *planned.notes, planned.sites.to_string(float_format="{:.7g}".format), sep="\n")
    if arguments.output is not None:
        planned.save(arguments.output)


def report(arguments: argparse.Namespace) -> None:
    require_own_output(arguments.output, [*arguments.fits, arguments.before], "report")
    fits, sites = [psdash.load(path) for path in arguments.fits], arguments.sites
    planned = psdash.design(fits[0], sites) if sites else sites is None
    options = given(arguments, ["title", "notes", "threshold", "limits", *PRINT_FLAGS]) | question_of(arguments)
    psdash.report(fits, arguments.output, design=planned, sites=not arguments.hide_sites, **options)
    print(f"Wrote {arguments.output}")


def export(arguments: argparse.Namespace) -> None:
    what, options = (
        arguments.what,
        given(arguments, ["at", "grid", "threshold", "noise", "count", "seed", "below", "before"]),
    )
    if unused := [name for name in options if name not in EXPORTS[what]]:
        raise InputError(f"--{unused[0]} does not apply to {what}. Leave it out.")
    if "at" in EXPORTS[what] and "at" not in options:
        raise InputError(f"Name the file that holds the {what}, with --at.")
    if what == "polygons" and "threshold" not in options:
        raise InputError("The polygons need a limit. Give it with --limit.")
    kind = None if what in ("maps", "simulations", "polygons") else "table"
    require_own_output(arguments.output, [arguments.fit, arguments.before, options.pop("at", None)], kind)
    fit = psdash.load(arguments.fit)
    if what == "maps":
        grid = GridSize().parse(options.pop("grid", str(CELLS)))
        if options.pop("before", None) is None:
            psdash.save_maps(fit, arguments.output, grid=grid, **options)
        else:
            earlier, noise = question_of(arguments)["before"], options.get("noise", True)
            psdash.save_maps(psdash.change(earlier, fit, noise=noise, grid=grid), arguments.output)
    elif what == "simulations":
        grid = GridSize().parse(options.pop("grid", str(MAP_CELLS)))
        psdash.save_simulations(fit, arguments.output, options.pop("count", 100), grid=grid, **options)
    elif what == "polygons":
        areas = psdash.limit_areas(fit, options.pop("threshold"), **options)
        write_file(arguments.output, polygon_bytes(areas, Path(arguments.output).suffix.lower()))
    else:
        tables: dict[str, Any] = {
            "points": lambda: psdash.predict_at(fit, arguments.at, **options),
            "zones": lambda: psdash.zone_means(fit, arguments.at, **options),
            "parameters": lambda: parameter_table(fit),
            "draws": lambda: psdash.draws_table(fit),
        }
        psdash.save_table(tables[what](), arguments.output)
    for caution in fit.cautions:
        print(f"psdash: {caution}", file=sys.stderr)
    print(f"Wrote {arguments.output}")
