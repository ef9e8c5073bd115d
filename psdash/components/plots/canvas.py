"""The plane that a survey is drawn on, with its outline thinned and its rasters clipped for the browser."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
import xarray as xr
from pyproj import CRS

from psdash.components.plots.display_units import DisplayUnits, length_display
from psdash.core.analysis.maps import Maps, interpolate
from psdash.core.arrays import Array
from psdash.core.data.geometry.containment import holds
from psdash.core.data.geometry.coordinates import LONGITUDE_LATITUDE, reproject, system_name
from psdash.core.data.geometry.grid import Grid
from psdash.core.data.geometry.true_sizes import ground_steps, landmarks
from psdash.core.data.survey import Survey

WEB_MERCATOR = CRS("EPSG:3857")
PIXELS = 420
OUTLINE_DETAIL = 2000
HIGHEST_LATITUDE = 80

Bounds = tuple[float, float, float, float]


@dataclass(frozen=True)
class Canvas:
    """The plane that a survey is drawn on: the system that its file came in, or Web Mercator to lie on map tiles."""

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

    @cached_property
    def system(self) -> CRS | None:
        """The system that is drawn in, if that is not the survey's plane. A region that it would tear keeps its own."""
        survey, own = self.survey, self.survey.source_crs
        if self.tiles:
            return WEB_MERCATOR
        if own is None or not survey.was_reprojected:
            return None
        degrees = reproject(landmarks(survey.region), survey.crs, LONGITUDE_LATITUDE)
        offsets = degrees[:, 0] - degrees[0, 0]
        reach = np.abs((offsets + 180) % 360 - 180 if own.is_geographic else offsets).max()
        return own if reach < 150 and np.abs(degrees[:, 1]).max() < HIGHEST_LATITUDE else None

    @property
    def is_in_degrees(self) -> bool:
        return self.system is not None and self.system.is_geographic

    @cached_property
    def _middle(self) -> Array:
        return reproject(np.array(self.survey.region.centroid.coords), self.survey.crs, self.system or self.survey.crs)

    @cached_property
    def _lengths(self) -> tuple[float, str | None]:
        """The factor from the system's coordinates to those of the axes, and the axes' unit."""
        if self.tiles or self.is_in_degrees:
            return 1.0, None
        return length_display(self.survey.region, self.system or self.survey.crs)

    @property
    def axis_factor(self) -> float:
        return self._lengths[0]

    @property
    def aspect(self) -> float:
        """The ground under a unit of x over that under a unit of y."""
        if self.system is None or self.tiles:
            return 1.0
        if self.is_in_degrees:
            return float(np.cos(np.radians(self._middle[0, 1])))
        across, up = np.linalg.norm(ground_steps(self.system, np.tile(self._middle, (2, 1)))[0], axis=1)
        return float(across / up)

    @property
    def axis_labels(self) -> tuple[str, str]:
        survey, unit = self.survey, f" ({self._lengths[1]})" if self._lengths[1] else ""
        if self.tiles or self.is_in_degrees:
            return f"longitude, {system_name(LONGITUDE_LATITUDE if self.tiles else survey.degrees)}", "latitude"
        if survey.crs is None or not survey.is_on_the_globe:
            return f"x{unit}", f"y{unit}"
        is_ours = survey.was_reprojected and self.system is None
        return f"x{unit}, {'an equal-area plane' if is_ours else system_name(self.system or survey.crs)}", f"y{unit}"

    def place(self, places: Array) -> Array:
        """Where places of the survey's are drawn."""
        drawn = reproject(places, self.survey.crs, self.system or self.survey.crs) * self.axis_factor
        if self.is_in_degrees:  # across the date line, longitudes run on
            drawn[:, 0] = self._middle[0, 0] + (drawn[:, 0] - self._middle[0, 0] + 180) % 360 - 180
        return drawn

    def on_the_plane(self, drawn: Array) -> Array:
        """The reverse of `place`."""
        return reproject(drawn / self.axis_factor, self.system or self.survey.crs, self.survey.crs)

    @cached_property
    def region(self) -> shapely.Geometry:
        return self.thinned(self.survey.region)

    def thinned(self, area: shapely.Geometry) -> shapely.Geometry:
        side = self.survey.region.envelope.length / 4
        thin = area.simplify(side / OUTLINE_DETAIL)
        return shapely.transform(thin.segmentize(side / 30) if self.system else thin, self.place)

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
        return self.on_the_plane(self.pixels.centres(self.pixels.inside))

    def raster(self, maps: Maps, values: Array) -> Array:
        """A layer on `pixels`, NaN outside the region."""
        return self.pixels.spread(maps.interpolate(values, self.pixel_places)).astype(np.float32)

    def raster_of(self, surface: xr.DataArray, area: shapely.Geometry) -> Array:
        """A covariate's surface as an image on this canvas, with NaN outside `area`."""
        places = self.pixel_places
        values = interpolate(surface.to_numpy(), surface["x"].to_numpy(), surface["y"].to_numpy(), places)
        inside = True if area is self.survey.region else holds(area, places)
        return self.pixels.spread(np.where(inside, values, np.nan)).astype(np.float32)
