"""A fit's map layers, computed once and kept, so that a change of layer or threshold is immediate."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy import ndimage

from psdash.core.arrays import Array
from psdash.core.data.geometry.grid import Grid
from psdash.core.data.survey import Survey
from psdash.core.data.transforms import Transform
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.marginals import Marginals, marginals_in_chunks

FEWEST_CELLS, MOST_CELLS, CELLS_PER_SITE = 5000, 65_000, 2


@dataclass(frozen=True, eq=False)
class Maps:
    """A fit's layers on a grid.

    `layers` holds `mean`, `sd`, `lower` and `upper`; and `intensity` and `difference` where they say something.
    """

    survey: Survey
    grid: Grid
    covered: Array  # the cells with values: the region and a rim, so that they can be interpolated up to its edge
    layers: dict[str, Array]
    chunks: list[Marginals]
    kriged: "Maps | None" = None  # the same maps without the correction, for a fit that makes one
    noise: bool = True  # whether the layers are of measurements, and not of the signal
    scale: Transform | None = None  # the fit's, where it is not the survey's own

    def exceedance(self, threshold: float | None) -> Array:
        cut = (self.scale or self.survey.model_scale).threshold(threshold)
        return np.concatenate([chunk.exceedance(cut) for chunk in self.chunks])

    def chance_beyond(self, limit: float | None, below: bool) -> Array:
        return 1 - self.exceedance(limit) if below else self.exceedance(limit)

    def padded_image(self, values: Array) -> tuple[Array, Array, Array]:
        image = np.full(self.covered.shape, np.nan)
        image[self.covered] = values
        return padded(image, self.grid.x, self.grid.y)

    def compared_with(self, kriged: "Maps") -> "Maps":
        difference = self.layers["mean"] - kriged.layers["mean"]
        return replace(self, layers=self.layers | {"difference": difference}, kriged=kriged)

    def decided_by_correction(self, threshold: float | None, below: bool = False) -> Array:
        """This fit's chance of passing the threshold less kriging's, where the two lie on opposite sides of a half.

        It is zero wherever they agree on which side is likelier, since there the measurements decide.
        """
        assert self.kriged is not None
        ours, theirs = self.chance_beyond(threshold, below), self.kriged.chance_beyond(threshold, below)
        return np.where((ours > 0.5) != (theirs > 0.5), ours - theirs, 0.0)

    def interpolate(self, values: Array, places: Array) -> Array:
        """A layer at any places in the region."""
        image = np.full(self.covered.shape, np.nan)
        image[self.covered] = values
        return interpolate(image, self.grid.x, self.grid.y, places)


def interpolate(image: Array, x: Array, y: Array, places: Array) -> Array:
    """Linearly between the cells' centres. A cell with NaN takes the nearest value."""
    indices = [np.interp(places[:, 1], y, range(len(y))), np.interp(places[:, 0], x, range(len(x)))]
    return ndimage.map_coordinates(_filled(image), indices, order=1, mode="nearest")


def padded(image: Array, x: Array, y: Array) -> tuple[Array, Array, Array]:
    """The x, y and values of the image with its gaps filled and a rim added, so that contours reach the edge."""
    x, y = (np.pad(axis, 1, "reflect", reflect_type="odd") for axis in (x, y))
    return x, y, np.pad(_filled(image), 1, "edge")


def _filled(image: Array) -> Array:
    return image[tuple(ndimage.distance_transform_edt(np.isnan(image), return_distances=False, return_indices=True))]


def compute_maps(fit: Fit, on_progress: Callable[[float], None], grid: Grid | None = None, noise: bool = True) -> Maps:
    """A fit's layers on a grid, which by default covers the whole region."""
    survey, scale = fit.survey, fit.measured_scale
    grid = grid or Grid.filling(survey.region, int(np.clip(CELLS_PER_SITE * survey.n_sites, FEWEST_CELLS, MOST_CELLS)))
    covered = ndimage.binary_dilation(grid.inside, np.ones((3, 3)))
    x, y = shapely.get_coordinates(grid.region).T  # islets smaller than a cell
    covered |= np.histogram2d(y, x, [grid.y_edges, grid.x_edges])[0] > 0
    chunks = list(marginals_in_chunks(fit.posterior, grid.centres(covered), on_progress, noise, survey.even_intensity))
    parts = [chunk.summarise(scale) for chunk in chunks]
    layers = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return Maps(survey, grid, covered, layers, chunks, noise=noise, scale=scale)


def mean_map(fit: Fit, like: Maps, on_progress: Callable[[float], None]) -> Maps:
    """Another fit's `mean` alone, on the cells of some maps. That spares the search for its intervals."""
    places = like.grid.centres(like.covered)
    chunks = list(marginals_in_chunks(fit.posterior, places, on_progress, like.noise, fit.survey.even_intensity))
    means = [each.weights @ fit.measured_scale.moments(each.means, each.variances)[0] for each in chunks]
    return replace(like, layers={"mean": np.concatenate(means)}, chunks=chunks, kriged=None)
