"""A fit's maps and simulations as GeoTIFF and netCDF."""

from collections.abc import Callable
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr
from pyproj import CRS

from psdash.core.analysis.answers.change import Change
from psdash.core.analysis.answers.pairing import names_of_two
from psdash.core.analysis.answers.question import side_of
from psdash.core.analysis.uncorrected import uncorrected
from psdash.core.data.survey import Survey
from psdash.core.data.writing import writable_path, write_file
from psdash.core.errors import InputError
from psdash.core.findings import cautions_among
from psdash.core.posterior.covariance import Report
from psdash.core.posterior.fit import MAP_CELLS, Fit, require_fit
from psdash.core.posterior.progress_bar import ShowProgress, progress_bar
from psdash.core.posterior.provenance import software_versions
from psdash.core.units import length_unit

CELLS = 200
MOST_BANDS = 65_535
MEANINGS = {
    "mean": "prediction of {value}",
    "sd": "standard deviation of the prediction of {value}",
    "lower": "lower limit of the 95% interval of {value}",
    "upper": "upper limit of the 95% interval of {value}",
    "intensity": "expected sites per square {unit}",
    "sampling_field": "part of {value} that is tied to the sampling, on the model's scale",
    "residual_field": "part of {value} that the sampling ignores, on the model's scale",
    "both_fields": "sum of the two fields, on the model's scale",
    "chance_of_zero": "probability that a sample of the median effort finds nothing",
    "exceedance": "probability that {value} is {side} {threshold}",
    "difference": "prediction of {value} minus that of kriging with the same covariance",
}
OF_A_CHANGE = {
    "before": "prediction of {value} in {first}",
    "after": "prediction of {value} in {second}",
    "difference": "change in {value} from {first} to {second}",
    "sd": "standard deviation of the change in {value}",
    "ratio": "{value} in {second} over that in {first}",
    "chance_of_fall": "probability that {value} fell from {first} to {second}",
}
IN_THE_VALUES_UNITS = ("mean", "sd", "lower", "upper", "difference", "before", "after")


def save_maps(
    fit: Fit | Change,
    path: str | PathLike[str],
    *,
    grid: int | tuple[int, int] = CELLS,
    threshold: float | None = None,
    below: bool = False,
    noise: bool = True,
    progress: bool | None = None,
) -> None:
    """Writes the maps to a GeoTIFF (.tif) or a netCDF file (.nc), with no data outside the region.

    The layers are those of `fit.predict(grid=grid, threshold=threshold, noise=noise)`, and the `difference` from
    kriging. With `below`, `exceedance` is the chance of lying at or under the threshold. For a result of `change`, they
    are those of its `map`.
    """
    suffix = _suffix(path)
    if isinstance(fit, Change):
        write_file(path, change_bytes(fit, suffix))
        return
    with progress_bar("Mapping", progress) as report:
        layers = map_layers(require_fit(fit), grid, threshold, report, noise, below)
    write_file(path, WRITERS[suffix](layers, fit.survey))


def save_simulations(
    fit: Fit,
    path: str | PathLike[str],
    draws: int = 100,
    *,
    grid: int | tuple[int, int] = MAP_CELLS,
    seed: int | None = None,
    noise: bool = True,
    progress: ShowProgress = None,
) -> None:
    """Writes `fit.simulate`'s maps: to a GeoTIFF (.tif) with a band for each, or as one stack to netCDF (.nc)."""
    suffix = _suffix(path)
    simulated = require_fit(fit).simulate(draws, grid=grid, seed=seed, noise=noise, progress=progress)
    write_file(path, simulation_bytes(fit, simulated, suffix))


def simulation_bytes(fit: Fit, simulated: xr.DataArray, suffix: str) -> bytes:
    described = {"long_name": f"conditional simulation of {fit.survey.subject}"}
    stack = (
        simulated.astype(np.float32)
        .drop_attrs()
        .assign_attrs(described | ({"units": fit.survey.units} if fit.survey.units else {}))
    )
    if suffix == ".nc":
        return as_netcdf(xr.Dataset({"simulation": stack}, attrs=_provenance(fit) | simulated.attrs), fit.survey)
    if len(stack) > MOST_BANDS:
        raise InputError(f"A GeoTIFF holds at most {MOST_BANDS:,} simulations. Ask for fewer, or save them as netCDF.")
    bands = {f"simulation {number + 1}": each.drop_vars("draw") for number, each in enumerate(stack)}
    return as_geotiff(xr.Dataset(bands, attrs=_provenance(fit) | simulated.attrs), fit.survey)


def _suffix(path: Any) -> str:
    if (suffix := writable_path(path).suffix.lower()) not in WRITERS:
        raise InputError(f"Maps cannot be saved as '{path}'. End its name in .tif for GeoTIFF, or .nc for netCDF.")
    return suffix


def map_layers(
    fit: Fit, grid: Any, threshold: float | None, report: Report, noise: bool = True, below: bool = False
) -> xr.Dataset:
    survey = fit.survey
    layers = fit.predict(grid=grid, threshold=threshold, noise=noise, progress=lambda done: report(0.7 * done))
    if fit.log_density_ratio is not None:
        kriged = uncorrected(fit).predict(grid=grid, noise=noise, progress=lambda done: report(0.7 + 0.3 * done))
        layers["difference"] = layers["mean"] - kriged["mean"]
    if threshold is not None:
        layers["exceedance"] = 1 - layers["exceedance"] if below else layers["exceedance"]
        layers.attrs |= {"limit": threshold, "side": side_of(below)}
    words = {"unit": length_unit(survey.crs) or "unit", "threshold": survey.with_units(str(threshold))}
    _describe(layers, MEANINGS, survey.units, value=survey.subject, side=side_of(below), **words)
    return layers.assign_attrs(_provenance(fit), nugget="included" if noise else "left out")


def change_bytes(change: Change, suffix: str) -> bytes:
    (earlier, later), layers = change.fits, change.map.copy(deep=True)
    first, second = names_of_two(earlier.survey, later.survey)
    _describe(layers, OF_A_CHANGE, later.survey.units, value=later.survey.quantity, first=first, second=second)
    layers.attrs |= _provenance(later) | {f"earlier_{name}": text for name, text in _provenance(earlier).items()}
    return (
        as_netcdf(layers, later.survey) if suffix == ".nc" else as_geotiff(layers, later.survey, change.region.bounds)
    )


def _describe(layers: xr.Dataset, meanings: dict[str, str], units: str | None, **words: str) -> None:
    for name, layer in layers.items():
        layer.attrs["long_name"] = meanings[str(name)].format(**words)
        if units and name in IN_THE_VALUES_UNITS:
            layer.attrs["units"] = units


def _provenance(fit: Fit) -> dict[str, str]:
    failed, of_data = (
        "; ".join(each.advice for each in found) or "none"
        for found in (fit.alarms, cautions_among(fit.survey.findings))
    )
    source = f"psdash {software_versions()['psdash']}"
    return {
        "source": source,
        "seed": str(fit.settings["seed"]),
        "failed_checks": failed,
        "data_warnings": of_data,
        "caution_codes": " ".join(each.code for each in fit.cautions) or "none",
    }


def as_geotiff(layers: xr.Dataset, survey: Survey, bounds: tuple[float, ...] = ()) -> bytes:
    """One band for each layer, with north at the top. By default they span the survey's region."""
    from rasterio import Affine, MemoryFile  # slow to import

    (west, south, east, north), width, height = bounds or survey.region.bounds, layers.sizes["x"], layers.sizes["y"]
    profile = {
        "driver": "GTiff",
        "width": width,
        "height": height,
        "count": len(layers),
        "dtype": "float32",
        "nodata": np.nan,
        "crs": survey.crs.to_wkt() if survey.crs and survey.is_on_the_globe else None,
        "transform": Affine((east - west) / width, 0, west, 0, (south - north) / height, north),
        "compress": "deflate",
        "interleave": "band",
    }
    with MemoryFile() as memory:
        with memory.open(**profile) as raster:
            raster.update_tags(**layers.attrs)
            for band, (name, layer) in enumerate(layers.items(), 1):
                raster.write(layer.to_numpy()[::-1].astype(np.float32), band)
                raster.set_band_description(band, name)
                raster.set_band_unit(band, layer.attrs.get("units", ""))
                raster.update_tags(band, **layer.attrs)
        return memory.read()


def as_netcdf(layers: xr.Dataset, survey: Survey) -> bytes:
    """The layers as a netCDF file that follows the CF conventions."""
    described = layers.copy().assign_attrs(Conventions="CF-1.8")
    unit = survey.crs.axis_info[0].unit_name if survey.crs else None
    units = {"units": {"metre": "m", "kilometre": "km"}.get(unit, unit.replace(" ", "_"))} if unit else {}
    for axis in "xy":
        # GDAL takes an "axis" X that is not in metres for a longitude, and may subtract 360 from it.
        marked = {"axis": axis.upper()} if unit == "metre" else {}
        described[axis].attrs = {**marked, "standard_name": f"projection_{axis}_coordinate", **units}
    if survey.crs and survey.is_on_the_globe:
        for name in layers:
            described[name].attrs["grid_mapping"] = "crs"
        described["crs"] = xr.DataArray(np.int32(0), attrs=_grid_mapping(survey.crs))
    encoding: dict[Any, Any] = {name: {"zlib": True} for name in layers} | {axis: {"_FillValue": None} for axis in "xy"}
    return bytes(described.to_netcdf(engine="h5netcdf", encoding=encoding))


def _grid_mapping(crs: CRS) -> dict[str, Any]:
    """CF wants the false origin in the unit of the axes. PROJ keeps it in a unit of its own, often the metre."""
    mapping, plane = crs.to_cf(), crs.source_crs if crs.is_bound else crs
    operation = plane.to_2d().coordinate_operation if plane else None
    for each in operation.params if operation else ():
        for name in ("easting", "northing"):
            if name in each.name.lower() and f"false_{name}" in mapping:
                in_metres = float(each.value) * each.unit_conversion_factor
                mapping[f"false_{name}"] = in_metres / crs.axis_info[0].unit_conversion_factor
    return mapping


WRITERS: dict[str, Callable[[xr.Dataset, Survey], bytes]] = {".tif": as_geotiff, ".tiff": as_geotiff, ".nc": as_netcdf}
