"""The one gate for all input."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from psdash.core.data.covariates.attaching import attach
from psdash.core.data.covariates.catchability import with_catchability
from psdash.core.data.covariates.terms import Term, listed
from psdash.core.data.families import EFFORT, GAUSSIAN, ValueFamily
from psdash.core.data.geometry import coordinates, region
from psdash.core.data.geometry.outlines import outline_of
from psdash.core.data.notes import Note
from psdash.core.data.reading.columns import require_column
from psdash.core.data.reading.families.choice import FamilyChoice
from psdash.core.data.reading.formats import read_boundary, read_points
from psdash.core.data.reading.long_tables.dates import DATE_ORDERS
from psdash.core.data.reading.long_tables.opening import OpenSlice
from psdash.core.data.reading.long_tables.repeats import KEEP, MEAN, REPEAT_RULES
from psdash.core.data.reading.long_tables.where import described, plain_where
from psdash.core.data.reading.mixed import column_and_label, note_designed, split_surveys
from psdash.core.data.reading.numbers import DECIMAL_MARKS, NumberReader
from psdash.core.data.reading.one_plane import is_a_small_plot, onto_one_plane, placing_of, system_of_boundary
from psdash.core.data.reading.readers.options import FileOptions
from psdash.core.data.reading.requirements import (
    note_repeats,
    require_enough_detected,
    require_enough_sites,
    require_modellable,
)
from psdash.core.data.reading.results.missing import missing_codes
from psdash.core.data.reading.results.units import checked_units
from psdash.core.data.reading.results.values import BELOW_LIMIT_RULES, CENSORED
from psdash.core.data.reading.rows import HIDDEN_RULES, Wanted, extract_rows, table_and_limits
from psdash.core.data.recipe import crs_text, reading_arguments, recorded
from psdash.core.data.scales.censored import CensoredValues
from psdash.core.data.scales.suggestion import suggested_transform
from psdash.core.data.scales.table import SUGGESTED, checked_name
from psdash.core.data.site_choice import UNKNOWN, checked_answer
from psdash.core.data.survey import Survey, require_survey
from psdash.core.errors import InputError, require_known
from psdash.core.units import length_text


def read_survey(
    points: Any,
    boundary: Any = None,
    *,
    x: str | None = None,
    y: str | None = None,
    value: str | None = None,
    crs: Any = None,
    transform: str | None = None,
    covariates: Sequence[str] = (),
    trend: str | None = None,
    sampling: Sequence[str] = (),
    layers: Any = None,
    no_sampling: Any = None,
    outside: str = "near",
    designed: str | None = None,
    surveys: str | None = None,
    preferential: str | int | None = None,
    sheet: str | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    header: int | None = None,
    decimal: str | None = None,
    below_limit: str = "half",
    missing: Any = None,
    boundary_layer: str | None = None,
    boundary_crs: Any = None,
    sites_chosen: str = UNKNOWN,
    where: Any = None,
    repeats: str = KEEP,
    dates: str | None = None,
    units: str | None = None,
    hidden_rows: str | None = None,
    family: str | None = None,
    effort: str | None = None,
    trials: str | None = None,
    catchability: str | None = None,
) -> Survey:
    """Read measurements, and the region that their sites were chosen from.

    Parameters
    ----------
    points
        A path or open file in one of the formats that docs/data.md lists, a DataFrame or a GeoDataFrame.
    boundary
        A path or open file of polygons, lines or vertices, a shapely geometry in the points' coordinates, a
        (Geo)DataFrame, "bbox" or "hull". By default, the convex hull of the sites with a margin.
    x, y, value
        Column names. Detected if not given.
    crs
        The points' coordinate system, such as "EPSG:32629", or "local" for planar coordinates with no known system.
        Detected if not given.
    transform
        The scale on which the values are modelled: None, "log", "log1p", "sqrt", "box-cox" with its power estimated,
        or "normal-score". "suggested" takes the simplest of them that suits the values.
    covariates, sampling
        What explains the mean of the values, and what explains where the sites are: names of columns or of layers,
        each alone or inside log(), log1p(), sqrt() or category(). Text is a category. `sampling` needs layers.
    trend
        "linear" or "quadratic": a polynomial in the coordinates, in the mean.
    layers
        The covariates all over the region, for maps: one or a list of GeoTIFFs, tables of points and polygons with
        attributes, or a dict of them by name. They also fill in what the points' table lacks.
    no_sampling
        Ground that is mapped but where no site could be put: polygons, or a layer that is not zero there.
    outside
        What to do with sites outside the boundary: "near" keeps those just outside, "keep" all and "drop" none.
        The region is extended to hold those that are kept. Only "keep" keeps a site at (0, 0) or far from the rest.
    designed
        Marks rows that were placed at random or by design, and measure the same field as the rest: a column of yes
        and no, or "column=label".
    surveys, preferential
        A column that says which survey each row belongs to, and the label of the one to test and map (by default
        the first). The others are not preferential, and share only tau2, sigma2 and phi with it.
    sheet, layer
        Two names for one choice: the sheet of a workbook, or the layer of a GeoPackage or an archive.
    encoding, separator, header, decimal
        Such as "cp1250"; "comma", "semicolon", "tab", "bar" or "space"; the number of the row of names, from 1, or 0
        for none; "point" or "comma". Detected if not given.
    below_limit
        What a value such as "<0.5" counts as: "half" the limit, the "limit", "zero", or missing with "drop".
        "censored" fits it as lying anywhere below its limit, and ">100" above. "suggested" does so wherever it can.
    missing
        Numbers or words that mean no value, in the place of codes such as -999. An empty list keeps every number.
    boundary_layer, boundary_crs
        The same as `layer` and `crs`, for the boundary.
    sites_chosen
        How the sites were chosen: "independently" of the values; "by-judgement" of where values are high or low;
        "in-rounds", after seeing results; or "unknown". `robust` weighs its models by it.
    where
        The rows to take from a long table, such as {"Parameter": "Lead", "Year": 2021}. Each column has a label, a
        list of labels, or a range: (2010, 2015) or "2010..2015", with both ends. Dates also take a year or a month.
    repeats
        What becomes of several rows at one site: "keep" them, or take their "mean", the "latest" or the "highest".
    dates
        "day-first" or "month-first", for dates such as 03/04/2021 that do not settle it themselves.
    units
        Those of the values, such as "mg/kg". Detected if not given. Values that the file gives in other units are
        converted. "none" takes the numbers as they stand.
    hidden_rows
        "keep" or "drop" the rows that are hidden in a sheet. By default they are kept, with a warning.
    family
        How the values scatter: "gaussian" by default; "poisson" or "negative-binomial" for counts; "binomial" for
        positives among those examined; "presence"; "gamma" for amounts; "tweedie" for amounts with zeros; or
        "suggested". See docs/families.md.
    effort, trials
        The column of how much was searched, such as hours; or of how many were examined. The survey's values are then
        per unit of it. "suggested" looks for one, as a suggested family does unless this is "none".
    catchability
        A column that says which source each row is from, where some find more than others. "column=label" names the
        source that the maps are for, which is otherwise that of the designed rows, or the commonest.

    Everything guessed, dropped or changed is listed in the survey's `notes`. Bad input raises `InputError`.

    >>> import pandas as pd
    >>> table = pd.DataFrame({"east": range(500, 1700, 100), "north": [0, 400, 900] * 4, "zinc": range(1, 13)})
    >>> read_survey(table, "bbox", transform="log")
    <Survey: 12 measurements of 'zinc' at 12 sites, log scale>
    """
    scale, sites_chosen = checked_name(transform), checked_answer(sites_chosen)
    require_known("rule for outside sites", outside, region.OUTSIDE_RULES, "outside")
    has_covariates = bool(np.size(covariates) or np.size(sampling) or trend or no_sampling is not None)
    require_known("rule for values below a limit", below_limit, [*BELOW_LIMIT_RULES, SUGGESTED], "below_limit")
    chosen = FamilyChoice.checked(family, effort, trials)
    if transform not in (None, SUGGESTED) or surveys is not None or repeats == MEAN:
        chosen = chosen.or_gaussian()
    if below_limit == SUGGESTED:
        below_limit = CENSORED if surveys is None and chosen.family in (GAUSSIAN, SUGGESTED) else "half"
    require_known("rule for repeats", repeats, REPEAT_RULES, "repeats")
    if decimal is not None and decimal not in DECIMAL_MARKS.values():
        require_known("decimal mark", decimal, DECIMAL_MARKS, "decimal")
    if dates is not None:
        require_known("order of dates", dates, DATE_ORDERS, "dates")
    if hidden_rows is not None:
        require_known("rule for hidden rows", hidden_rows, HIDDEN_RULES, "hidden_rows")
    codes, mark, units = missing_codes(missing), decimal and DECIMAL_MARKS.get(decimal, decimal), checked_units(units)
    where = where if isinstance(where, OpenSlice) else plain_where(where)

    source = read_points(points, FileOptions(layer or sheet, encoding, separator, header), value)
    known = [*source.frame, *source.reading.short_names]
    explaining = tuple(Term.written(text).variable for text in listed(covariates, known, "covariates"))
    source = source.answering_to([x, y, value, designed, surveys, effort, trials, catchability, *explaining])
    notes = list(source.notes)
    if catchability is not None:
        of_sources, _, reference = column_and_label(source.frame, str(catchability))
        require_column(source.frame, of_sources, "catchability")
        explaining += (of_sources,)
    shapes = None if region.is_automatic(boundary) else read_boundary(boundary, FileOptions(boundary_layer))
    outline_crs = system_of_boundary(shapes, boundary_crs)
    placing = placing_of(x, y, crs, shapes, outline_crs)
    wanted = Wanted(placing, value, where, repeats, dates, units, hidden_rows, designed, surveys)
    wanted = wanted._replace(decimal=mark, below_limit=below_limit, missing=codes, explaining=explaining, family=chosen)
    found = extract_rows(source, wanted, notes)
    rows, columns, link = found.rows, found.columns, found.family.link
    if link:
        _require_no_transform(found.family, scale)
        scale = None
    if surveys is not None and (link or catchability or _has_censored(rows, below_limit)):
        raise InputError(
            "Surveys of different fields can share their covariance only for Gaussian values of one source, with none "
            "censored. Choose each survey's rows in turn and fit those, and then ask for the change between the fits.",
            "surveys",
        )
    if found.where:
        require_enough_sites(rows, f"where {described(found.where)}", "Choose more rows, or other ones.", "where")
    require_enough_sites(rows, "with a location and a value", "Check the chosen columns, or add sites.", "x")
    rows = region.without_strays(rows, outside, shapes is not None, notes)

    is_local = placing.is_local
    if crs is found.crs is None and is_a_small_plot(rows, columns):
        is_local = True
        notes.append(Note("The columns' names give a unit of length, so the coordinates were taken as planar.", "crs"))
    outline, from_files = None, source.from_file
    if shapes is not None:
        notes += shapes.notes
        outline = outline_of(shapes, notes, not (is_local or (outline_crs and outline_crs.is_projected)))
        boundary, from_files = shapes.name, from_files and shapes.from_file
        boundary_layer = shapes.reading.options.layer
    source_crs = planar_crs = None
    if not is_local:
        rows, outline, source_crs, planar_crs = onto_one_plane(
            rows, placing.crs, found.crs, outline, outline_crs, notes
        )

    if surveys is not None:
        require_modellable(rows["value"], columns["value"], scale)
    rows, label, others = split_surveys(rows, preferential, notes)
    for name, other in ({label: rows} | others if others else {}).items():
        require_enough_sites(other, f"in survey '{name}'", "Remove its rows, or choose another column.", "surveys")
        require_modellable(other["value"], f"{columns['value']}' of survey '{name}", scale)

    if outline is None:
        outline = region.region_around(rows[["x", "y"]].to_numpy(), boundary, notes)
    rows, outline = region.settle_outside_sites(rows, outline, outside, partial(length_text, crs=planar_crs), notes)
    require_enough_sites(rows, "in the region", "Check the boundary, or keep the sites outside it.", "outside")
    require_modellable(rows["value"], columns["value"], scale)
    region.note_tiny_span(rows, outline, notes)
    coordinates.note_curvature(outline, planar_crs, notes)
    note_repeats(rows, notes, are_data=bool(link))
    note_designed(rows, notes)
    if is_censored := _has_censored(rows, below_limit):
        require_enough_detected(rows, columns["value"])
    table, limits = table_and_limits(rows)
    scale = _settled(scale, [table, *others.values()], limits if is_censored else None)
    arguments = {"points": source.name, "boundary": boundary, **reading_arguments(columns, crs)}
    arguments |= {"where": found.where or None, "repeats": None if repeats == KEEP else repeats, "dates": dates}
    arguments |= {"units": units, "transform": scale, "outside": None if outside == "near" else outside}
    arguments |= {"designed": designed, "surveys": surveys, "preferential": label, "hidden_rows": hidden_rows}
    arguments |= source.reading.options._asdict() | {"decimal": decimal, "boundary_layer": boundary_layer}
    arguments |= {"below_limit": below_limit if is_censored or below_limit not in ("half", CENSORED) else None}
    arguments |= {"boundary_crs": crs_text(boundary_crs), "catchability": catchability}
    arguments |= {"family": found.family.name, found.family.exposure or EFFORT: columns.get(EFFORT)} if link else {}
    arguments |= {"missing": None if codes is None else "; ".join(codes) or "none"}
    arguments |= {"sites_chosen": None if sites_chosen == UNKNOWN else sites_chosen}
    survey = Survey(table, outline, None, planar_crs, source_crs, columns, notes, source.name, label, others)
    survey = replace(survey, sites_chosen=sites_chosen, limits=limits, units=found.units)
    survey = replace(survey, where=found.where, analyte=found.analyte, scope=found.scope)
    survey = replace(survey, transform=link or scale, family=found.family.name, is_censored=is_censored)
    if catchability is not None:
        survey = with_catchability(
            survey, source.frame[of_sources].iloc[rows["position"].to_numpy()], reference or None
        )
    if has_covariates:
        own = NumberReader(source.frame.iloc[rows["position"].to_numpy()], mark)
        survey, more = attach(survey, own, covariates, trend, sampling, layers, no_sampling, codes or ())
        arguments, from_files = arguments | (more or {}), from_files and more is not None
    elif layers is not None:
        notes.append(Note("No covariate is chosen, so the layers are not in use.", "layers"))
    return recorded(survey, "read_survey", arguments) if from_files else survey


def _has_censored(rows: pd.DataFrame, below_limit: str) -> bool:
    return below_limit == CENSORED and "below" in rows and bool((rows["below"] | rows["above"]).any())


def _require_no_transform(family: ValueFamily, transform: str | None) -> None:
    if transform not in (None, SUGGESTED, family.link):
        raise InputError(
            f"The {family.label} family has its own {family.link} link, and takes no transform. Leave the transform "
            "out, or choose the Gaussian family.",
            "transform",
        )


def with_transform(survey: Survey, transform: str | None) -> Survey:
    """A copy of the survey that is modelled on another scale."""
    tables = [require_survey(survey).table, *survey.others.values()]
    if survey.has_link:
        _require_no_transform(
            survey.value_family, transform if transform == survey.transform else checked_name(transform)
        )
        return survey
    scale = _settled(checked_name(transform), tables, survey.limits if survey.is_censored else None)
    if scale == survey.transform:
        return survey
    for table in tables:
        require_modellable(table["value"], survey.value_name, scale)
    changed = replace(survey, transform=scale, transform_parameters={})
    return recorded(changed, "with_transform", {"transform": scale or "none"}, survey)


def _settled(transform: str | None, tables: Sequence[pd.DataFrame], censoring: pd.DataFrame | None) -> str | None:
    if transform != SUGGESTED:
        return transform
    mapped, *others = (table["value"].to_numpy(float) for table in tables)
    if censoring is not None:
        return checked_name(CensoredValues.of(mapped, censoring).suggested_transform())
    return checked_name(suggested_transform(tables[0][["x", "y"]].to_numpy(float), mapped, others))


def with_sites_chosen(survey: Survey, answer: str) -> Survey:
    """A copy of the survey with another answer to how its sites were chosen. See `read_survey`'s `sites_chosen`."""
    answer = checked_answer(answer)
    if answer == require_survey(survey).sites_chosen:
        return survey
    return recorded(replace(survey, sites_chosen=answer), "with_sites_chosen", {"answer": answer}, survey)
