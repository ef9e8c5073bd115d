"""The plane that a survey is drawn on, with its outline thinned and its rasters clipped for the browser."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
import xarray as xr
from pyproj import CRS

from psdash.components.plots.display_units import DisplayUnits
from psdash.core.analysis.maps import Maps, interpolate
from psdash.core.arrays import Array
from psdash.core.data.geometry.containment import holds
from psdash.core.data.geometry.coordinates import reproject
from psdash.core.data.geometry.grid import Grid
from psdash.core.data.survey import Survey

WEB_MERCATOR = CRS("EPSG:3857")
PIXELS = 420
OUTLINE_DETAIL = 2000

Bounds = tuple[float, float, float, float]


@dataclass(frozen=True)
class Canvas:
    """The plane that a survey is drawn on: its own coordinates, or Web Mercator to lie on map tiles."""

    survey: Survey
    tiles: bool = False
    resolution: int = PIXELS
    is_live: bool = False  # whether Python stands behind the page, to send more detail
    window: shapely.Geometry | None = None  # the part of `region` that the pixels cover, if not all

    def within(self, window: shapely.Geometry) -> "Canvas":
        return replace(self, window=window)

    @cached_property
    def units(self) -> DisplayUnits:
        return DisplayUnits.of(self.survey)

    def place(self, places: Array) -> Array:
        return reproject(places, self.survey.crs, WEB_MERCATOR) if self.tiles else places * self.units.length_factor

    @cached_property
    def region(self) -> shapely.Geometry:
        return self.thinned(self.survey.region)

    def thinned(self, area: shapely.Geometry) -> shapely.Geometry:
        return shapely.transform(area.simplify(self.survey.region.envelope.length / 4 / OUTLINE_DETAIL), self.place)

    @cached_property
    def outline(self) -> Array:
        """Every ring in one line, broken by NaN."""
        rings = shapely.get_rings(shapely.get_parts(self.region))
        return np.vstack([piece for ring in rings for piece in (shapely.get_coordinates(ring), [[np.nan, np.nan]])])

    @cached_property
    def pixels(self) -> Grid:
        return Grid.over(self.region if self.window is None else self.window, self.resolution)

    @cached_property
    def pixel_places(self) -> Array:
        centres = self.pixels.centres(self.pixels.inside)
        return reproject(centres, WEB_MERCATOR, self.survey.crs) if self.tiles else centres / self.units.length_factor

    def raster(self, maps: Maps, values: Array) -> Array:
        """A layer on `pixels`, NaN outside the region."""
        return self.pixels.spread(maps.interpolate(values, self.pixel_places)).astype(np.float32)

    def raster_of(self, surface: xr.DataArray, area: shapely.Geometry) -> Array:
        """A covariate's surface as an image on this canvas, with NaN outside `area`."""
        places = self.pixel_places
        values = interpolate(surface.to_numpy(), surface["x"].to_numpy(), surface["y"].to_numpy(), places)
        inside = True if area is self.survey.region else holds(area, places)
        return self.pixels.spread(np.where(inside, values, np.nan)).astype(np.float32)
