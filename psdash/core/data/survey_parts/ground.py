"""A survey's region, and its coordinate systems."""

from functools import cached_property

import numpy as np
from pyproj import CRS
from shapely import MultiPolygon, Polygon

from psdash.core.data.geometry.coordinates import LONGITUDE_LATITUDE, reproject
from psdash.core.data.geometry.domain import Domain
from psdash.core.data.survey_parts.record import SurveyRecord


class SurveyGround(SurveyRecord):
    @property
    def domain(self) -> Domain:
        return Domain(self.region, self.crs)

    @cached_property
    def area(self) -> float:
        """The region's size on the ground."""
        return float(self.domain.true_areas(self.region))

    @cached_property
    def open_ground(self) -> Polygon | MultiPolygon:
        """The part of the region where sites could have been put."""
        closed = self.covariates.no_sampling
        return self.region if closed is None else self.region.difference(closed)

    @property
    def is_on_the_globe(self) -> bool:
        """Whether its places have a known longitude and latitude."""
        return self.crs is not None and self.crs.is_projected

    @property
    def came_in_degrees(self) -> bool:
        return self.source_crs is not None and self.source_crs.is_geographic

    @property
    def was_reprojected(self) -> bool:
        """Whether its plane is other than the system that the points came in."""
        return self.source_crs is not None and self.source_crs != self.crs

    @property
    def degrees(self) -> CRS:
        """The system that longitude and latitude are taken to be in: the points' own, or else WGS 84."""
        return self.source_crs if self.source_crs and self.came_in_degrees else LONGITUDE_LATITUDE

    def place_text(self, x: float, y: float, digits: int = 7) -> str:
        """A place in the coordinates of the user's file, so that they can find its row."""
        x, y = reproject(np.array([[x, y]]), self.crs, self.source_crs)[0]
        return "({:.7g}, {:.7g})".format(*(float(f"{each:.{digits}g}") for each in (x, y)))

    @property
    def crs_label(self) -> str:
        if self.crs is None or not self.is_on_the_globe:
            return "local"
        authority = self.crs.to_authority(min_confidence=100)
        return ":".join(authority) if authority else self.crs.to_string()
