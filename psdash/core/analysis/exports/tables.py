"""A fit's results as tables: its draws, and its predictions beside a user's own rows."""

from contextlib import suppress
from os import PathLike
from typing import Any

import pandas as pd

from psdash.core.analysis.answers.question import side_of
from psdash.core.analysis.own_columns import beside_own_columns
from psdash.core.data.extras import places_layer, read_places
from psdash.core.data.geometry.containment import holds
from psdash.core.data.reading.columns import attribute_names, is_label
from psdash.core.data.reading.formats import has_geometry
from psdash.core.data.reading.numbers import TEXT, NumberReader, cells_of, looks_numeric, matching
from psdash.core.data.spreadsheets import csv_text
from psdash.core.data.writing import write_file
from psdash.core.errors import InputError
from psdash.core.posterior.fit import Fit, require_fit
from psdash.core.posterior.progress_bar import ShowProgress
from psdash.core.units import length_unit


def save_table(table: pd.DataFrame, path: str | PathLike[str]) -> None:
    """Writes a CSV in which text stays text: what a spreadsheet would run as a formula gets a leading apostrophe."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"A {type(table).__name__} is not a table. Give a DataFrame, such as fit.summary().")
    write_file(path, table_bytes(table), "table")


def table_bytes(table: pd.DataFrame) -> bytes:
    """The index is kept unless it only counts the rows."""
    counts = table.index.name is None and pd.api.types.is_integer_dtype(table.index)
    return csv_text(table if counts else table.reset_index(allow_duplicates=True)).encode(errors="replace")


def parameter_table(fit: Fit) -> pd.DataFrame:
    """The summary with units, since the dashboard may show kilometres where the survey has metres."""
    length = length_unit(fit.survey.crs) or "coordinate unit"
    by_power = {1: length, -2: f"sites per square {length}"}
    units = {name: by_power[each.units.length] for name, each in fit.model.parameters.items() if each.units.length}
    if fit.model.covariance.is_anisotropic:
        units["azimuth"] = "degrees clockwise from north"
    return fit.summary().assign(unit=pd.Series(units)).rename_axis("parameter")


def draws_table(fit: Fit) -> pd.DataFrame:
    """A sampler's draws, with one row for each `chain` and `draw`."""
    if not require_fit(fit).draws:
        raise InputError(f"'{fit.method}' maximises a likelihood, so it has no draws. Use 'robust'.")
    shape = next(iter(fit.draws.values())).shape
    rows = pd.MultiIndex.from_product(map(range, shape), names=["chain", "draw"])
    return pd.DataFrame({name: draws.ravel() for name, draws in fit.draws.items()}, rows).reset_index()


def predict_at(
    fit: Fit,
    points: Any,
    *,
    threshold: float | None = None,
    below: bool = False,
    noise: bool = True,
    progress: ShowProgress = None,
) -> pd.DataFrame:
    """A points file or table with its own columns, then those of `fit.predict`, and whether each is `in_region`.

    Bare coordinates are those of `survey.table`, or longitude and latitude. `noise` is as for `fit.predict`. A
    `threshold` adds the `limit` and the `side` of it that `exceedance` is for, which is above unless `below`.
    """
    survey, role = require_fit(fit).survey, "points to predict at"
    layer = places_layer(points, role)
    places = read_places(layer, survey, role).to_numpy()
    if not (inside := holds(survey.region, places)).any():
        raise InputError(
            f"No point of {layer.name} lies in the region. Check that they are in the survey's coordinate system or in "
            "longitude and latitude, and that x and y are not swapped."
        )
    own = {name: layer.frame[name].array for name in survey.covariates.variables if name in layer.frame}
    targets = pd.DataFrame({"x": places[:, 0], "y": places[:, 1], **own}, layer.frame.index)
    results = (
        fit.predict(targets, threshold=threshold, noise=noise, progress=progress)
        .reset_index(drop=True)
        .assign(in_region=inside)
    )
    if threshold is not None:
        chances = 1 - results["exceedance"] if below else results["exceedance"]
        results = results.assign(exceedance=chances, side=side_of(below), limit=threshold)
    if has_geometry(layer.frame):
        results = pd.concat([layer.frame.get_coordinates(ignore_index=True), results], axis=1)
    return beside_own_columns(_with_numbers(layer.frame) if layer.from_file else layer.frame, results)


def _with_numbers(frame: pd.DataFrame) -> pd.DataFrame:
    """A file's columns of numbers as numbers. Identifiers that would change, such as 007, stay text."""
    reader, numbers = NumberReader(frame), {}
    for name in (name for name in attribute_names(frame) if frame[name].dtype == TEXT and looks_numeric(frame[name])):
        cells = cells_of(frame[name])
        with suppress(InputError):
            found = reader.numbers(cells, "points")
            is_whole = matching(cells, r"-?[0-9]+").all()
            is_kept = not (matching(cells, r"0[0-9].*|[0-9]{16,}").any() or (is_label(name) and not is_whole))
            if is_kept and name not in reader.units:
                numbers[name] = found.astype(int) if is_whole else found
    return frame.assign(**numbers)
