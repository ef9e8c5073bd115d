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
from psdash.core.data.geometry.coordinates import reproject, system_name
from psdash.core.data.geometry.grid import Grid
from psdash.core.data.geometry.true_sizes import landmarks
from psdash.core.data.survey import Survey

WEB_MERCATOR = CRS("EPSG:3857")
PIXELS = 420
OUTLINE_DETAIL = 2000
HIGHEST_LATITUDE = 80

Bounds = tuple[float, float, float, float]


@dataclass(frozen=True)
class Canvas:
    """The plane that a survey is drawn on: its own, or degrees if it came in them, or Web Mercator to lie on tiles."""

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
    def middle_in_degrees(self) -> Array | None:
        """The region's middle, if the axes are longitude and latitude. Near a pole they would be far from square."""
        survey = self.survey
        if self.tiles or not survey.came_in_degrees:
            return None
        degrees = reproject(landmarks(survey.region), survey.crs, survey.degrees)
        is_round_a_pole = np.abs((degrees[:, 0] - degrees[0, 0] + 180) % 360 - 180).max() > 150
        return None if is_round_a_pole or not np.abs(degrees[:, 1]).max() < HIGHEST_LATITUDE else degrees[0]

    @property
    def is_bent(self) -> bool:
        """Whether the survey's straight lines are curves on it."""
        return self.tiles or self.middle_in_degrees is not None

    @property
    def aspect(self) -> float:
        """The ground under a unit of x over that under a unit of y."""
        return 1.0 if self.middle_in_degrees is None else float(np.cos(np.radians(self.middle_in_degrees[1])))

    @property
    def axis_labels(self) -> tuple[str, str]:
        survey, unit = self.survey, f" ({self.units.length})" if self.units.length else ""
        if self.tiles:
            return "longitude, WGS 84", "latitude"
        if self.middle_in_degrees is not None:
            return f"longitude, {system_name(survey.degrees)}", "latitude"
        if survey.crs is None or not survey.is_on_the_globe:
            return f"x{unit}", f"y{unit}"
        return f"x{unit}, {'an equal-area plane' if survey.was_reprojected else system_name(survey.crs)}", f"y{unit}"

    def place(self, places: Array) -> Array:
        """Where places of the survey's are drawn."""
        if self.tiles:
            return reproject(places, self.survey.crs, WEB_MERCATOR)
        if (middle := self.middle_in_degrees) is None:
            return places * self.units.length_factor
        longitudes, latitudes = reproject(places, self.survey.crs, self.survey.degrees).T
        return np.column_stack([middle[0] + (longitudes - middle[0] + 180) % 360 - 180, latitudes])  # across 180° too

    def on_the_plane(self, drawn: Array) -> Array:
        """The reverse of `place`."""
        if self.is_bent:
            return reproject(drawn, WEB_MERCATOR if self.tiles else self.survey.degrees, self.survey.crs)
        return drawn / self.units.length_factor

    @cached_property
    def region(self) -> shapely.Geometry:
        return self.thinned(self.survey.region)

    def thinned(self, area: shapely.Geometry) -> shapely.Geometry:
        side = self.survey.region.envelope.length / 4
        thin = area.simplify(side / OUTLINE_DETAIL)
        return shapely.transform(thin.segmentize(side / 30) if self.is_bent else thin, self.place)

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
