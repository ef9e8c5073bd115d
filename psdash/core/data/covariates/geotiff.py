"""A GeoTIFF as a source of covariates."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePath
from typing import Any

import numpy as np
from pyproj import CRS, Transformer

from psdash.core.arrays import Array
from psdash.core.data.covariates.cells import as_text
from psdash.core.data.files import File
from psdash.core.data.reading.readers.headers import distinct_names
from psdash.core.data.reading.values import without_codes
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError

MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
MOST_PIXELS_READ, MOST_PIXELS_UNPACKED = 16_000_000, 1_000_000_000


class GeoTiff:
    """A raster file whose bands are covariates, named by their descriptions or else by the file."""

    from_file = True

    def __init__(self, file: File) -> None:
        self.file, self.name, stem = file, file.name, PurePath(file.name).stem
        with self._opened() as raster:
            if raster.transform.is_identity:
                raise InputError(f"'{self.name}' is a plain image, with no place. Export it as a GeoTIFF.", "layers")
            bands = enumerate(raster.descriptions, 1)
            self.names = distinct_names(
                [text or (f"{stem} {number}" if raster.count > 1 else stem) for number, text in bands]
            )

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        from rasterio import MemoryFile, errors  # slow to import

        try:
            # One driver alone: others would follow references to further files.
            with (
                warnings.catch_warnings(action="ignore", category=errors.NotGeoreferencedWarning),
                MemoryFile(self.file.content) as memory,
                memory.open(driver="GTiff") as raster,
            ):
                yield raster
        except (errors.RasterioError, errors.CRSError) as error:
            message = f"'{self.name}' looks like a GeoTIFF but cannot be read. Export it again from its source."
            raise InputError(message, "layers") from error

    def holds_labels(self, name: str) -> bool:
        return False

    def at(self, name: str, places: Array, survey: Survey, as_labels: bool, notes: list[str]) -> Array:
        with self._opened() as raster:
            x, y = places.T
            if raster.crs and survey.is_on_the_globe:
                x, y = Transformer.from_crs(survey.crs, CRS(raster.crs.to_wkt()), always_xy=True).transform(x, y)
                if raster.crs.is_geographic and raster.bounds.right > 181:
                    x = x % 360
            with np.errstate(invalid="ignore"):
                columns, rows = np.floor(np.reshape(~raster.transform, (3, 3))[:2] @ [x, y, np.ones(len(x))])
            inside = (columns >= 0) & (columns < raster.width) & (rows >= 0) & (rows < raster.height)
            values = np.full(len(places), np.nan)
            if inside.any():
                pixels = np.array([rows[inside], columns[inside]], int)
                values[inside] = self._read(raster, self.names.index(name), pixels)
        values = without_codes(values, name, notes)
        return as_text(values) if as_labels else values

    def _read(self, raster: Any, band: int, pixels: Array) -> Array:
        first, sizes = pixels.min(axis=1), np.ptp(pixels, axis=1) + 1
        if max(sizes.prod(), 10 * math.prod(raster.block_shapes[band])) > MOST_PIXELS_UNPACKED:
            raise InputError(f"'{self.name}' has too many pixels to unpack. Export it with larger ones.", "layers")
        shape = np.ceil(sizes / max(1, math.sqrt(sizes.prod() / MOST_PIXELS_READ))).astype(int)
        window = tuple(zip(first.tolist(), (first + sizes).tolist(), strict=True))
        image = raster.read(band + 1, window=window, out_shape=tuple(shape), masked=True)
        found = image[tuple((pixels - first[:, None]) * shape[:, None] // sizes[:, None])]
        return found.astype(float).filled(np.nan) * raster.scales[band] + raster.offsets[band]
