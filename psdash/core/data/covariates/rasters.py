"""A GeoTIFF or an ESRI ASCII grid as a source of covariates."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import PurePath
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from psdash.core.arrays import Array
from psdash.core.data.covariates.cells import as_text
from psdash.core.data.covariates.sidecars import Band, read_sidecar
from psdash.core.data.files import File
from psdash.core.data.geometry.coordinates import believable_crs, note_unknown_datum_shift, transformer
from psdash.core.data.reading.readers.ascii_grid import parse_grid
from psdash.core.data.reading.readers.headers import distinct_names
from psdash.core.data.reading.results.missing import is_among, without_codes
from psdash.core.data.survey import Survey
from psdash.core.data.targets import system_of
from psdash.core.errors import InputError
from psdash.core.findings import Finding

GEOTIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
MOST_PIXELS_READ, MOST_PIXELS_UNPACKED = 16_000_000, 1_000_000_000


class Raster(ABC):
    """A file whose bands are covariates. `placing` is the (2, 3) matrix from a column, a row and 1 to x and y."""

    from_file = True
    name: str
    names: list[str]
    crs: CRS | None
    placing: Array
    shape: tuple[int, int]

    @abstractmethod
    def _read(self, band: int, pixels: Array, name: str, notes: list[Finding], codes: Sequence[str]) -> Array:
        """A band's numbers in some pixels, which are rows over columns, with NaN where it has none."""

    def holds_labels(self, name: str) -> bool:
        return False

    def at(
        self,
        name: str,
        places: Array,
        survey: Survey,
        as_labels: bool,
        notes: list[Finding],
        codes: Sequence[str] = (),
        repeats: str | None = None,
    ) -> Array:
        columns, rows = self._columns_and_rows(places, survey, notes)
        inside = (columns >= 0) & (columns < self.shape[1]) & (rows >= 0) & (rows < self.shape[0])
        values = np.full(len(places), np.nan)
        if inside.any():
            pixels = np.array([rows[inside], columns[inside]], int)
            values[inside] = self._read(self.names.index(name), pixels, name, notes, codes)
        return as_text(values) if as_labels else values

    def pixels_near(self, name: str, survey: Survey) -> tuple[Array, Array, Array]:
        """The pixels about the region that hold something: their centres on the survey's plane, and their values.

        Last comes a typical pixel's shape there, as a row for each of two sides.
        """
        box = shapely.box(*survey.region.bounds)
        rim = self._columns_and_rows(shapely.get_coordinates(box.segmentize(box.length / 400)), survey, [])
        rim = rim[:, np.isfinite(rim).all(axis=0)]
        first = np.clip(rim.min(axis=1, initial=np.inf), 0, self.shape[::-1]).astype(int)
        sizes = np.maximum(np.clip(rim.max(axis=1, initial=-1) + 1, 0, self.shape[::-1]).astype(int) - first, 0)
        if sizes.prod() > MOST_PIXELS_READ:
            message = (
                f"'{self.name}' has {sizes.prod():,} pixels about the region, and the most is {MOST_PIXELS_READ:,}."
            )
            raise InputError(f"{message} Add them up into larger pixels in a GIS.", "layers")
        if not sizes.all():
            return np.empty((0, 2)), np.empty(0), np.eye(2)
        pixels = np.indices(tuple(sizes), np.int32).reshape(2, -1) + first[:, None].astype(np.int32)
        values = self._read(self.names.index(name), pixels[::-1], name, [], ())
        held = np.nan_to_num(values) != 0
        corners = self._on_the_plane((first + sizes / 2)[:, None] + [[0, 1, 0], [0, 0, 1]], survey)
        return self._on_the_plane(pixels[:, held] + 0.5, survey), values[held], corners[1:] - corners[0]

    def _on_the_plane(self, columns_and_rows: Array, survey: Survey) -> Array:
        own = self.placing[:, :2] @ columns_and_rows + self.placing[:, 2:]
        system = self._system(survey, [])
        return (
            own.T
            if system is None or survey.crs is None
            else np.column_stack(transformer(system, survey.crs).transform(*own))
        )

    def _columns_and_rows(self, places: Array, survey: Survey, notes: list[Finding]) -> Array:
        x, y = self._in_own_system(places, survey, notes)
        with np.errstate(invalid="ignore"):
            return np.floor(np.linalg.inv(self.placing[:, :2]) @ ([x, y] - self.placing[:, 2:]))

    def _system(self, survey: Survey, notes: list[Finding]) -> CRS | None:
        """None stands for the survey's plane. A raster with no known system is on that, unless it is in degrees."""
        height, width = self.shape
        # The centres of the corner pixels, since a world grid's edges may overshoot the poles.
        corners = (self.placing @ [[0.5, width - 0.5], [0.5, height - 0.5], [1, 1]]).T
        system = self.crs if self.crs and self.crs.is_geographic else believable_crs(self.crs, corners, "raster", notes)
        if survey.crs is None or not survey.is_on_the_globe:
            return None
        system = system or system_of(np.vstack([corners, corners.mean(axis=0)]), None, survey) or survey.crs
        return None if system == survey.crs else system

    def _in_own_system(self, places: Array, survey: Survey, notes: list[Finding]) -> tuple[Array, Array]:
        (height, width), (x, y) = self.shape, places.T
        if (system := self._system(survey, notes)) is None or survey.crs is None:
            return x, y
        note_unknown_datum_shift(survey.source_crs, system, "raster", notes)
        x, y = transformer(survey.crs, system).transform(x, y)
        if system.is_geographic:  # longitudes count on from the western edge, wherever that is
            west = min(self.placing[0] @ [[0, width], [0, height], [1, 1]])
            with np.errstate(invalid="ignore"):
                x = west + (x - west) % 360
        return x, y


class AsciiGrid(Raster):
    """Its one covariate is named by the file."""

    def __init__(self, file: File) -> None:
        grid = parse_grid(file, "layers")
        self.name, self.names, self.crs = file.name, [PurePath(file.name).stem], grid.crs
        self.placing = np.array([[grid.pixel[0], 0, grid.west], [0, -grid.pixel[1], grid.north]])
        self.values, self.shape = grid.values, grid.values.shape

    def _read(self, band: int, pixels: Array, name: str, notes: list[Finding], codes: Sequence[str]) -> Array:
        return without_codes(self.values[tuple(pixels)], name, notes, suspects=codes)


class GeoTiff(Raster):
    """Its bands are named by their descriptions, or else by the file."""

    def __init__(self, file: File) -> None:
        from rasterio import Affine  # slow to import

        self.file, self.name, stem, sidecar = file, file.name, PurePath(file.name).stem, read_sidecar(file)
        with self._opened() as raster:  # with its overviews, since GDAL hides the bands' names along with those
            placing = Affine.from_gdal(*sidecar.placing) if sidecar.placing else raster.transform
            if placing.is_identity or placing.is_degenerate:
                raise InputError(f"'{self.name}' is a plain image, with no place. Export it as a GeoTIFF.", "layers")
            self.placing, self.shape = np.reshape(placing, (3, 3))[:2], raster.shape
            self.crs = sidecar.crs or (CRS(raster.crs.to_wkt()) if raster.crs else None)
            self.bands = [sidecar.bands.get(number, Band()) for number in raster.indexes]
            descriptions = [band.description or own for band, own in zip(self.bands, raster.descriptions, strict=True)]
        numbered = enumerate(descriptions, 1)
        self.names = distinct_names(
            [text or (f"{stem} {n}" if len(descriptions) > 1 else stem) for n, text in numbered]
        )

    @contextmanager
    def _opened(self, **options: str) -> Iterator[Any]:
        from rasterio import MemoryFile, errors

        try:
            # One driver alone: others would follow references to further files.
            with (
                warnings.catch_warnings(action="ignore", category=errors.NotGeoreferencedWarning),
                MemoryFile(self.file.content) as memory,
                memory.open(driver="GTiff", **options) as raster,
            ):
                yield raster
        except (errors.RasterioError, errors.CRSError) as error:
            message = f"'{self.name}' looks like a GeoTIFF but cannot be read. Export it again from its source."
            raise InputError(message, "layers") from error

    def _read(self, band: int, pixels: Array, name: str, notes: list[Finding], codes: Sequence[str]) -> Array:
        first, sizes, told = pixels.min(axis=1), np.ptp(pixels, axis=1) + 1, self.bands[band]
        shape = np.ceil(sizes / max(1, math.sqrt(sizes.prod() / MOST_PIXELS_READ))).astype(int)
        window = tuple(zip(first.tolist(), (first + sizes).tolist(), strict=True))
        # No overviews: they may have averaged the codes of categories, or of missing values.
        with self._opened(OVERVIEW_LEVEL="NONE") as raster:
            if max(sizes.prod(), 10 * math.prod(raster.block_shapes[band])) > MOST_PIXELS_UNPACKED:
                raise InputError(f"'{self.name}' has too many pixels to unpack. Export it with larger ones.", "layers")
            image = raster.read(band + 1, window=window, out_shape=tuple(shape), masked=True)
            scale = raster.scales[band] if told.scale is None else told.scale
            offset = raster.offsets[band] if told.offset is None else told.offset
        stored = image[tuple((pixels - first[:, None]) * shape[:, None] // sizes[:, None])].astype(float).filled(np.nan)
        if told.nodata is not None:
            stored[is_among(stored, [told.nodata])] = np.nan
        # Codes are stored as they are, and not scaled.
        return without_codes(stored, name, notes, suspects=codes) * scale + offset
