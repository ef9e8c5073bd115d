"""The rasters that can be given: a file, or an array in memory."""

import math
from pathlib import PurePath
from typing import Any

import numpy as np
import xarray as xr

from psdash.core.arrays import Array
from psdash.core.data.covariate_layers import rasters
from psdash.core.data.covariate_layers.rasters import Band, Raster
from psdash.core.data.files import File
from psdash.core.data.geometry.coordinates import LOCAL, parse_crs
from psdash.core.data.reading.axis_names import find_axes
from psdash.core.data.reading.readers.headers import distinct_names
from psdash.core.data.reading.readers.raster_files import opened, require_sound, system_of_raster
from psdash.core.data.reading.results.missing import is_among
from psdash.core.errors import InputError

MOST_PIXELS_UNPACKED = 1_000_000_000
NO_DATA = ("_FillValue", "missing_value", "nodata", "nodatavals")


class RasterFile(Raster):
    """A GeoTIFF or an ESRI ASCII grid. Its bands are named by their descriptions, or else by the file."""

    def __init__(self, file: File) -> None:
        self.file, self.name, stem = file, file.name, PurePath(file.name).stem
        require_sound(file, "layers")
        with opened(file, "layers") as raster:  # with its overviews, since GDAL hides the bands' names along with those
            if raster.transform.is_identity or raster.transform.is_degenerate:
                raise InputError(f"'{self.name}' is a plain image, with no place. Export it as a GeoTIFF.", "layers")
            self.placing, self.shape = np.reshape(raster.transform, (3, 3))[:2], raster.shape
            self.crs, described = system_of_raster(raster), enumerate(raster.descriptions, 1)
            self.names = distinct_names(
                [text or (f"{stem} {n}" if raster.count > 1 else stem) for n, text in described]
            )
            self.bands = list(map(Band, raster.dtypes, raster.scales, raster.offsets, raster.units))

    def _stored(self, band: int, pixels: Array) -> Array:
        first, sizes = pixels.min(axis=1), np.ptp(pixels, axis=1) + 1
        shape = np.ceil(sizes / max(1, math.sqrt(sizes.prod() / rasters.MOST_PIXELS_READ))).astype(int)
        window = tuple(zip(first.tolist(), (first + sizes).tolist(), strict=True))
        # No overviews: they may have averaged the codes of categories, and may be said to lie in another file.
        with opened(self.file, "layers", OVERVIEW_LEVEL="NONE") as raster:
            if max(sizes.prod(), 10 * math.prod(raster.block_shapes[band])) > MOST_PIXELS_UNPACKED:
                raise InputError(f"'{self.name}' has too many pixels to unpack. Export it with larger ones.", "layers")
            image = raster.read(band + 1, window=window, out_shape=tuple(shape), masked=True)
        return image[tuple((pixels - first[:, None]) * shape[:, None] // sizes[:, None])].astype(float).filled(np.nan)


class RasterArray(Raster):
    """An array as xarray or rioxarray opens it, whose no-data value, scale and system may still be attributes."""

    from_file = False

    def __init__(self, array: xr.DataArray) -> None:
        x, y = find_axes([*map(str, (array := array.squeeze()).dims)])
        if array.ndim != 2 or x not in array.coords or y not in array.coords:
            raise InputError(
                "An array needs just two dimensions, x and y, with their coordinates. Rename them.", "layers"
            )
        self._array, self.name = (array := array.transpose(y, x).sortby([y, x])), "the array"
        across, up = (array[axis].to_numpy().astype(float) for axis in (x, y))
        width, height = (np.ptp(each) / (len(each) - 1) for each in (across, up))
        if not (np.allclose(np.diff(across), width, 0.05) and np.allclose(np.diff(up), height, 0.05)):
            raise InputError("The array's pixels differ in size. Give it as a table of points instead.", "layers")
        self.placing = np.array([[width, 0, across[0] - width / 2], [0, height, up[0] - height / 2]])
        self.names, self.shape, self.crs = [str(array.name or "weight")], (len(up), len(across)), _system_of(array)
        told = array.attrs
        self.bands = [Band(array.dtype.name, told.get("scale_factor", 1), told.get("add_offset", 0), told.get("units"))]

    def _stored(self, band: int, pixels: Array) -> Array:
        values = self._array.to_numpy()[tuple(pixels)].astype(float)
        codes = [code for name in NO_DATA for code in np.ravel(self._array.attrs.get(name, ())) if code is not None]
        return np.where(is_among(values, codes), np.nan, values)


def _system_of(array: xr.DataArray) -> Any:
    described = [array.attrs, *(each.attrs for each in array.coords.values())]
    given = next(
        (each[name] for each in described for name in ("crs_wkt", "spatial_ref", "crs") if name in each), LOCAL
    )
    return None if isinstance(given, str) and given == LOCAL else parse_crs(given, "layers")
