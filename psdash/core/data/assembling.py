"""From a parsed table and boundary to a survey, step by step. Its doubts are left to be weighed."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import pandas as pd
import shapely
from pyproj import CRS

from psdash.core.data.covariate_layers.attaching import OF_COVARIATES, attach
from psdash.core.data.covariate_layers.catchability import with_catchability
from psdash.core.data.covariate_layers.extent import covered_region
from psdash.core.data.covariate_layers.sources import read_sources
from psdash.core.data.covariates.terms import Term, listed
from psdash.core.data.families import EFFORT, GAUSSIAN
from psdash.core.data.geometry import coordinates, planes, region
from psdash.core.data.geometry.outlines import outline_of
from psdash.core.data.reading import outside
from psdash.core.data.reading.axis_names import length_named
from psdash.core.data.reading.columns import attribute_names, is_label, own_name, require_column
from psdash.core.data.reading.families.choice import NO_EXPOSURE, FamilyChoice
from psdash.core.data.reading.formats import Layer
from psdash.core.data.reading.locating import Placing
from psdash.core.data.reading.long_tables.kinds import names_a_site
from psdash.core.data.reading.long_tables.naming import LONGEST_NAME
from psdash.core.data.reading.long_tables.where import described
from psdash.core.data.reading.mixed import column_and_label, note_designed, split_surveys
from psdash.core.data.reading.numbers import NumberReader
from psdash.core.data.reading.one_plane import is_a_small_plot, onto_one_plane, placing_of, system_of_boundary
from psdash.core.data.reading.options import CENSORED, KEEP, ReadOptions
from psdash.core.data.reading.requirements import (
    note_repeats,
    require_enough_detected,
    require_enough_sites,
    require_modellable,
)
from psdash.core.data.reading.rows import Extracted, Wanted, extract_rows, table_and_limits
from psdash.core.data.recipe import crs_text, reading_arguments, recorded
from psdash.core.data.remodelling import require_no_transform, settled_transform
from psdash.core.data.scales.table import SUGGESTED, checked_name
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.core.findings import Finding
from psdash.core.units import length_text

NAMING_A_COLUMN = "x y value designed surveys effort trials catchability".split()


class Placed(NamedTuple):
    """Rows and any outline on the plane that fits are made on, with the points' own system and that plane."""

    rows: pd.DataFrame
    outline: shapely.Geometry | None
    source_crs: CRS | None = None
    crs: CRS | None = None


def assembled(source: Layer, boundary: Layer | str | None, options: ReadOptions) -> Survey:
    """`boundary` is a parsed file, or else names a region to make from the sites."""
    shapes = boundary if isinstance(boundary, Layer) else None
    source, wanted = _what_is_wanted(source, shapes, options := _with_own_names(source, options))
    notes = list(source.notes)
    found = extract_rows(source, wanted, notes)
    _require_one_model(found, wanted.options)
    placed = _on_the_plane(found, wanted.placing, shapes, options, notes)
    survey, positions = _in_its_region(placed, found, boundary, wanted.options, list(notes))
    if not shapes and (covered := covered_region(survey, boundary, options, notes)):  # type: ignore[arg-type]
        survey, positions = _in_its_region(placed._replace(outline=covered), found, boundary, wanted.options, notes)
    transform = found.family.link or settled_transform(survey, options.transform)
    is_suggested = (options.family if found.family.link else options.transform) == SUGGESTED
    survey = replace(survey, called=(options.quantity or "").strip()[:LONGEST_NAME] or found.called)
    survey = replace(survey, name=source.name, transform=transform, is_modelled_as_suggested=is_suggested)

    arguments, own = _recipe(survey, source, boundary, wanted.options), source.frame.iloc[positions]
    survey = replace(survey, origins=_origins(own, survey))
    if options.catchability is not None:
        column, _, reference = column_and_label(source.frame, str(options.catchability))
        survey = with_catchability(survey, own[column], reference or None)
    more: dict[str, Any] | None = {}
    if options.covariates or options.sampling or options.trend or options.no_sampling is not None:
        survey, more = attach(survey, NumberReader(own, options.decimal_mark), options)
    elif "layers" in options.not_at_default and options.layers is not None:
        survey.findings.append(Finding.note("No covariate is chosen, so the layers are not in use.", "layers"))
    if more is None or not source.from_file or (shapes and not shapes.from_file):
        return survey
    return recorded(survey, "read_survey", arguments | more)


def _what_is_wanted(source: Layer, shapes: Layer | None, options: ReadOptions) -> tuple[Layer, Wanted]:
    """The table, with the names that the options use for its columns; and what the options come to together."""
    family = FamilyChoice.checked(options.family, options.effort, options.trials)
    if options.transform != SUGGESTED or options.surveys is not None or options.repeats == "mean":
        family = family.or_gaussian()
    if options.below_limit == SUGGESTED:
        can_censor = options.surveys is None and family.family in (GAUSSIAN, SUGGESTED)
        options = options.with_one("below_limit", CENSORED if can_censor else "half")
    known = [*source.frame, *source.reading.short_names]
    explaining = tuple(Term.written(text).variable for text in listed(options.covariates, known, "covariates"))
    named = [getattr(options, name) for name in NAMING_A_COLUMN]
    source = source.answering_to([*named, *explaining])
    if options.catchability is not None:
        explaining += (column := column_and_label(source.frame, str(options.catchability))[0],)
        require_column(source.frame, column, "catchability")
    placing = placing_of(options.x, options.y, options.crs, shapes, system_of_boundary(shapes, options.boundary_crs))
    return source, Wanted(options, placing, family, explaining)


def _with_own_names(source: Layer, options: ReadOptions) -> ReadOptions:
    """The options with each column's name as the table spells it. Letter case is free."""
    known = [*source.frame, *source.reading.short_names]

    def own(text: Any) -> Any:
        if not isinstance(text, str) or text in (*known, SUGGESTED, NO_EXPOSURE):
            return text
        column, mark, label = text.partition("=")
        return own_name(column, known) + mark + label

    def term(text: str) -> str:
        variable = Term.written(text).variable
        return text if text in variables else text.replace(variable, own_name(variable, variables))

    variables = list(dict.fromkeys([*known, *(read_sources(options.layers) if options.covariates else ())]))
    terms = [term(text) for text in listed(options.covariates, variables, "covariates")]
    options = replace(options, **{name: own(getattr(options, name)) for name in NAMING_A_COLUMN})
    return options.with_one("covariates", tuple(terms))


def _require_one_model(found: Extracted, options: ReadOptions) -> None:
    if found.family.link:
        require_no_transform(found.family, checked_name(options.transform))
    is_plain = not (found.family.link or options.catchability)
    if options.surveys is not None and (not is_plain or _has_censored(found.rows, options)):
        instead = ' Or put half the limit in their place (below_limit="half").' if is_plain else ""
        raise InputError(
            "Surveys of different fields can share their covariance only for Gaussian values of one source, with none "
            "censored. Choose each survey's rows in turn and fit those, and then ask for the change between the fits."
            f"{instead}",
            "surveys",
        )
    if found.where:
        require_enough_sites(found.rows, f"where {described(found.where)}", "Choose more rows, or other ones.", "where")
    require_enough_sites(found.rows, "with a location and a value", "Check the chosen columns, or add sites.", "x")


def _has_censored(rows: pd.DataFrame, options: ReadOptions) -> bool:
    return options.below_limit == CENSORED and "below" in rows and bool((rows["below"] | rows["above"]).any())


def _on_the_plane(
    found: Extracted, placing: Placing, shapes: Layer | None, options: ReadOptions, notes: list[Finding]
) -> Placed:
    rows, is_local = outside.without_strays(found.rows, options.outside, shapes is not None, notes), placing.is_local
    if options.crs is found.crs is None and is_a_small_plot(rows, found.columns):
        is_local, text = True, "The columns' names give a unit of length, so the coordinates were taken as planar."
        notes.append(Finding.note(text, "crs"))
    outline, outline_crs = None, system_of_boundary(shapes, options.boundary_crs)
    if shapes is not None:
        notes += shapes.notes
        outline = outline_of(
            shapes.frame.geometry.to_numpy(),
            shapes.name,
            notes,
            not (is_local or (outline_crs and outline_crs.is_projected)),
        )
    unit = length_named(found.columns["x"], found.columns["y"])
    placed = Placed(rows, outline)
    if not is_local:
        placed = Placed(*onto_one_plane(rows, placing.crs, found.crs, outline, outline_crs, notes, unit))
    if placed.crs is None and unit:
        notes[:] = [each for each in notes if each.seen != coordinates.UNKNOWN_UNITS]
        notes.append(Finding.note(f"The coordinates are in {unit}, going by their names.", "crs"))
        return placed._replace(source_crs=planes.local_plane(unit), crs=planes.local_plane(unit))
    return placed


def _in_its_region(
    placed: Placed, found: Extracted, boundary: Layer | str | None, options: ReadOptions, notes: list[Finding]
) -> tuple[Survey, Any]:
    """The survey with no transform yet, and the position in the table of each of its rows."""
    name, scale = found.columns["value"], None if found.family.link else checked_name(options.transform)
    if options.surveys is not None:
        require_modellable(placed.rows["value"], name, scale)
    rows, label, others = split_surveys(placed.rows, options.preferential, notes)
    for which, other in ({label: rows} | others if others else {}).items():
        require_enough_sites(other, f"in survey '{which}'", "Remove its rows, or choose another column.", "surveys")
        require_modellable(other["value"], f"{name}' of survey '{which}", scale)

    outline = placed.outline
    if outline is None and not isinstance(boundary, Layer):
        outline = region.region_around(rows[["x", "y"]].to_numpy(), boundary, notes)
    read = rows
    rows, outline, inside = outside.settled(rows, outline, options.outside, partial(length_text, crs=placed.crs), notes)
    unused = read[:0] if len(rows) == len(read) else read[~read["position"].isin(rows["position"])]
    counted = rows if options.outside == KEEP else rows[inside]
    require_enough_sites(counted, "in the region", "Check the boundary, or keep the sites outside it.", "outside")
    unreduced = found.unreduced if label is None else found.unreduced[found.unreduced["survey"] == label]
    notes += found.pooling.findings(unreduced, rows, outline)
    require_modellable(rows["value"], name, scale)
    region.note_tiny_span(rows, outline, notes)
    planes.note_curvature(outline, placed.crs, notes)
    note_repeats(rows, notes, are_data=bool(found.family.link))
    note_designed(rows, notes)
    if is_censored := _has_censored(rows, options):
        require_enough_detected(rows, name)

    table, limits = table_and_limits(rows)
    survey = Survey(
        table, outline, None, placed.crs, placed.source_crs, found.columns, notes, label=label, others=others
    )
    survey = replace(
        survey, sites_chosen=options.sites_chosen, limits=limits, units=found.units, is_censored=is_censored
    )
    survey = replace(survey, where=found.where, analyte=found.analyte, scope=found.scope, family=found.family.name)
    survey = replace(survey, has_outside_sites=not inside.all(), unused_places=unused[["x", "y"]].to_numpy())
    return survey, rows["position"].to_numpy()


def _origins(rows: pd.DataFrame, survey: Survey) -> pd.DataFrame:
    names = [name for name in attribute_names(rows) if name not in survey.columns.values() and is_label(name)]
    site = next((name for name in names if names_a_site(name) or name.lower() in ("name", "sample")), None)
    return pd.DataFrame({"row": rows.index, **({"site": rows[site].array} if site else {})})


def _recipe(survey: Survey, source: Layer, boundary: Layer | str | None, options: ReadOptions) -> dict[str, Any]:
    """The arguments that read it again. What was guessed is named, so that they depend on no later guess."""
    arguments = {"points": source.name, "boundary": boundary.name if isinstance(boundary, Layer) else boundary}
    arguments |= reading_arguments(survey.columns, options.crs)
    unnamed = ("x", "y", "value", "crs", "family", "effort", "trials", *OF_COVARIATES)
    given = {name: each for name, each in options.not_at_default.items() if name not in unnamed}
    given |= {
        "where": survey.where or None,
        "preferential": survey.label,
        "boundary_crs": crs_text(options.boundary_crs),
    }
    given |= source.reading.options._asdict()
    if isinstance(boundary, Layer):
        given["boundary_layer"] = boundary.reading.options.layer
    if not survey.has_link:  # a transform that is given makes the family Gaussian
        return arguments | given | {"transform": survey.transform or "none"}
    exposure = {survey.value_family.exposure or EFFORT: survey.columns.get(EFFORT, NO_EXPOSURE)}
    return arguments | given | {"transform": None, "family": survey.family, **exposure}
