"""Kernels: correlation functions with their parameters set, which give matrices and those matrices' derivatives."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.locations import Places, located
from psdash.core.model.kernels.anisotropy import ISOTROPY, STRETCHES, Anisotropy
from psdash.core.model.kernels.correlation_function import CorrelationFunction
from psdash.core.model.kernels.tabulated import JITTER, lower_triangle, whole_matrix
from psdash.core.numerics.compiled import compiled

_ORIGIN = np.zeros((1, 2))


class Kernel(ABC):
    """A correlation function with its parameters set.

    Matrices are column-major, as `Cholesky` and BLAS take them without a copy. `composed` makes kernels of others.
    """

    @abstractmethod
    def between(self, rows: Places, columns: Places) -> Array:
        """The correlation of each place of `rows` with each of `columns`."""

    @abstractmethod
    def gradient(self, rows: Places, columns: Places, by_matrix: Array) -> dict[str, float]:
        """A function's derivative by each parameter, given its derivative by each entry of `between(rows, columns)`."""

    def among(self, places: Places, noise: Array | float = 0.0) -> Array:
        """The places' correlation matrix with `noise` added to its diagonal. Only the lower triangle need be set."""
        matrix = self.between(places, places)
        np.fill_diagonal(matrix, 1 + JITTER + noise)
        return matrix

    @property
    def axis_ranges(self) -> dict[str, float]:
        """How far correlation reaches along each further axis that it fades along, as the phi of an exponential."""
        return {}

    def at_lags(self, lags: Array) -> Array:
        """The correlation between two places that differ by each (east, north) lag."""
        return self.between(lags, _ORIGIN)[:, 0]


@dataclass(frozen=True)
class Isotropic(Kernel):
    """Correlation that depends on distance alone. `phi_name` is what the gradient calls phi."""

    function: CorrelationFunction
    phi: float
    phi_name: str = "phi"

    @property
    def anisotropy(self) -> Anisotropy:
        return ISOTROPY

    def averaged_over_directions(self) -> "Isotropic":
        return self

    def between(self, rows: Places, columns: Places) -> Array:
        return whole_matrix(located(rows).xy, located(columns).xy, self.phi, self.function.table())

    def among(self, places: Places, noise: Array | float = 0.0) -> Array:
        matrix = lower_triangle(located(places).xy, self.phi, self.function.table())
        np.fill_diagonal(matrix, 1 + JITTER + noise)
        return matrix

    def range_slopes(self, rows: Places, columns: Places) -> Array:
        """The derivative of `between(rows, columns)` by log phi, row-major."""
        return whole_matrix(located(columns).xy, located(rows).xy, self.phi, self.function.slope_table()).T

    def gradient(self, rows: Places, columns: Places, by_matrix: Array) -> dict[str, float]:
        if rows is columns and by_matrix.flags.f_contiguous:
            by_matrix = by_matrix.T  # the slopes are symmetric, so this changes nothing but saves a copy
        return {self.phi_name: float(np.vdot(by_matrix, self.range_slopes(rows, columns))) / self.phi}


@dataclass(frozen=True)
class Anisotropic(Kernel):
    """An isotropic kernel, applied to places that the anisotropy's metric has stretched."""

    isotropic: Isotropic
    anisotropy: Anisotropy

    @property
    def function(self) -> CorrelationFunction:
        return self.isotropic.function

    @property
    def phi(self) -> float:
        return self.isotropic.phi

    def averaged_over_directions(self) -> Isotropic:
        """The isotropic kernel under which a short step in a random direction loses as much correlation."""
        angles = np.linspace(0, np.pi, 36, endpoint=False)
        root = self.anisotropy.ratio**0.5
        mean_stretch = float(np.hypot(np.cos(angles) * root, np.sin(angles) / root).mean())
        return Isotropic(self.function, self.phi / mean_stretch)

    @cached_property
    def _metric(self) -> Array:
        return self.anisotropy.metric

    @cached_property
    def _relative_slopes(self) -> list[Array]:
        """For each stretch, the matrix that turns a stretched lag into its derivative by that stretch."""
        return [slope @ np.linalg.inv(self._metric) for slope in self.anisotropy.metric_slopes()]

    def _stretched(self, rows: Places, columns: Places) -> tuple[Array, Array]:
        stretched_rows = located(rows).xy @ self._metric
        return stretched_rows, stretched_rows if rows is columns else located(columns).xy @ self._metric

    def between(self, rows: Places, columns: Places) -> Array:
        return self.isotropic.between(*self._stretched(rows, columns))

    def among(self, places: Places, noise: Array | float = 0.0) -> Array:
        return self.isotropic.among(located(places).xy @ self._metric, noise)

    def gradient(self, rows: Places, columns: Places, by_matrix: Array) -> dict[str, float]:
        """Lengthening a lag by some share acts as shortening phi by that share, so all follows from phi's slopes."""
        rows, columns = self._stretched(rows, columns)
        by_log_phi = self.isotropic.range_slopes(rows, columns)
        by_log_phi *= by_matrix
        moments = _direction_moments(by_log_phi, rows, columns)
        gradient = {self.isotropic.phi_name: float(by_log_phi.sum()) / self.phi}
        for name, slope in zip(STRETCHES, self._relative_slopes, strict=True):
            gradient[name] = -float(np.vdot(moments, slope))
        return gradient


@compiled
def _direction_moments(weights: Array, rows: Array, columns: Array) -> Array:
    """The weighted sum of v v' over all pairs, where v is the unit vector from one place to the other."""
    xx = xy = yy = 0.0
    for i in range(len(rows)):
        for j in range(len(columns)):
            x, y = rows[i, 0] - columns[j, 0], rows[i, 1] - columns[j, 1]
            weight = weights[i, j] / (x * x + y * y + 1e-300)
            xx += weight * x * x
            xy += weight * x * y
            yy += weight * y * y
    return np.array([[xx, xy], [xy, yy]])


# A kernel of one field, which has one correlation function, one phi and one anisotropy.
FieldKernel = Isotropic | Anisotropic


def field_kernel(
    function: CorrelationFunction, phi: float, anisotropy: Anisotropy | None, phi_name: str = "phi"
) -> FieldKernel:
    isotropic = Isotropic(function, phi, phi_name)
    return isotropic if anisotropy is None else Anisotropic(isotropic, anisotropy)
