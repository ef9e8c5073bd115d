"""A raster's pixels at places on a survey's plane."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from pyproj import CRS

from psdash.core.arrays import Array
from psdash.core.data.geometry.coordinates import believable_crs, note_unknown_datum_shift, transformer
from psdash.core.data.reading.covariate_cells import as_text
from psdash.core.data.reading.results.missing import USUAL, ends_of_its_type, without_codes
from psdash.core.data.survey import Survey
from psdash.core.data.targets import system_of
from psdash.core.errors import InputError
from psdash.core.findings import Finding

MOST_PIXELS_READ, MOST_SPLITS = 16_000_000, 64
PROBES = 100


class Band(NamedTuple):
    """Its values are `scale * stored + offset`."""

    dtype: str
    scale: float
    offset: float
    units: str | None


class Pieces(NamedTuple):
    """Equal parts of pixels: their `places` and `areas` on a survey's plane, and their whole pixel's `values`."""

    places: Array
    areas: Array
    values: Array
    per_pixel: int


class Raster(ABC):
    """Bands of pixels. `placing` is the (2, 3) matrix from a column, a row and 1 to x and y."""

    from_file = True
    name: str
    names: list[str]
    bands: list[Band]
    crs: CRS | None
    placing: Array
    shape: tuple[int, int]

    @abstractmethod
    def _stored(self, band: int, pixels: Array) -> Array:
        """A band's numbers in some pixels, which are rows over columns, with NaN where it declares none."""

    def _read(
        self, name: str, pixels: Array, notes: list[Finding], codes: Sequence[str] = (), are_counts: bool = False
    ) -> Array:
        """Codes for missing are stored as they are, and not scaled."""
        stored, band = self._stored(position := self.names.index(name), pixels), self.bands[position]
        sure = ends_of_its_type(stored, band.dtype)
        return without_codes(stored, name, notes, [USUAL, *sure], codes, are_counts) * band.scale + band.offset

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
            values[inside] = self._read(name, pixels, notes, codes)
        return as_text(values) if as_labels else values

    def pieces_near(self, name: str, survey: Survey, step: float, notes: list[Finding]) -> Iterator[Pieces]:
        """The pixels about the region that hold a count, split so that they are no more than `step` across."""
        for first, sizes in self._windows(survey):
            if (count := sizes.prod()) > MOST_PIXELS_READ:
                message = f"'{self.name}' has {count:,} pixels about the region, and the most is {MOST_PIXELS_READ:,}."
                raise InputError(f"{message} Add them up into larger pixels in a GIS.", "layers")
            pixels = np.indices(tuple(sizes), np.int32).reshape(2, -1) + first[:, None].astype(np.int32)
            values = self._read(name, pixels[::-1], notes, are_counts=True)
            pixels, values = pixels[:, (held := np.nan_to_num(values) != 0)], values[held]
            sides = self._sides(first[:, None] + sizes[:, None] / 2, survey)
            splits = min(MOST_SPLITS, math.ceil(np.abs(sides).max() / step) or 1)
            offsets = (np.indices((splits, splits)).reshape(2, 1, -1) + 0.5) / splits
            places = self._on_the_plane((pixels[:, :, None] + offsets).reshape(2, -1), survey)
            # Pixels in degrees shrink towards the poles, so each row of them has its own area.
            rows = np.arange(sizes[1]) + first[1] + 0.5
            across, down = self._sides(np.array([np.full(len(rows), first[0] + sizes[0] / 2), rows]), survey)
            areas = np.abs((across.conj() * down).imag)[pixels[1] - first[1]] / splits**2
            yield Pieces(places, np.repeat(areas, splits**2), np.repeat(values, splits**2), splits**2)

    def _windows(self, survey: Survey) -> Iterator[tuple[Array, Array]]:
        """The first column and row, and the numbers of them. A region across a world map's edge has two windows."""
        west, south, east, north = survey.region.bounds
        probes = np.dstack(np.meshgrid(np.linspace(west, east, PROBES), np.linspace(south, north, PROBES)))
        found = self._columns_and_rows(probes.reshape(-1, 2), survey, [])
        found, system = found[:, np.isfinite(found).all(axis=0)], self._system(survey, [])
        if not found.size:
            return
        columns = np.unique(found[0])
        spans, gaps = [(columns[0], columns[-1])], np.diff(columns, append=columns[-1])
        if system and system.is_geographic and gaps.max() * abs(self.placing[0, 0]) > 90:
            spans = [(0, columns[gaps.argmax()]), (columns[gaps.argmax() + 1], self.shape[1])]
        for low, high in spans:
            first = np.clip([low, found[1].min()], 0, self.shape[::-1]).astype(int)
            sizes = np.clip([high + 1, found[1].max() + 1], 0, self.shape[::-1]).astype(int) - first
            if (sizes > 0).all():
                yield first, sizes

    def _sides(self, centres: Array, survey: Survey) -> Array:
        """The two sides of the pixels at some columns and rows, on the survey's plane, as complex numbers."""
        steps = np.array([[[0.5], [0]], [[0], [0.5]]])
        ends = [
            self._on_the_plane(centres + step, survey) - self._on_the_plane(centres - step, survey) for step in steps
        ]
        return np.nan_to_num(np.array(ends) @ [1, 1j], posinf=0, neginf=0)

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
        is_in_degrees = self.crs is not None and self.crs.is_geographic  # and may start at any longitude
        system = believable_crs(self.crs, np.zeros((1, 2)) if is_in_degrees else corners, "raster", notes)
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
