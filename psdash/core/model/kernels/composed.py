"""Kernels made of others: sums, products over axes, and loadings across variables.

A solver takes any of them, if the whole gives every place a variance of 1.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.locations import Places, located
from psdash.core.model.kernels.correlation_function import CorrelationFunction
from psdash.core.model.kernels.kernel import Isotropic, Kernel


def summed_slopes(parts: Iterable[dict[str, float]]) -> dict[str, float]:
    """The sum of several gradients, by parameter. One that lacks a parameter does not depend on it."""
    parts = list(parts)
    names = dict.fromkeys(name for part in parts for name in part)
    return {name: sum(part.get(name, 0.0) for part in parts) for name in names}


@dataclass(frozen=True)
class Along(Kernel):
    """Correlation that fades along one further axis, such as time, whatever the places on the map."""

    axis: str
    function: CorrelationFunction
    phi: float
    phi_name: str

    @property
    def axis_ranges(self) -> dict[str, float]:
        return {self.axis: self.phi * self.function.reach}

    @property
    def _on_a_line(self) -> Isotropic:
        return Isotropic(self.function, self.phi, self.phi_name)

    def _line(self, places: Places) -> Array:
        return np.column_stack([located(places).along(self.axis), np.zeros(len(places))])

    def between(self, rows: Places, columns: Places) -> Array:
        return self._on_a_line.between(self._line(rows), self._line(columns))

    def gradient(self, rows: Places, columns: Places, by_matrix: Array) -> dict[str, float]:
        return self._on_a_line.gradient(self._line(rows), self._line(columns), by_matrix)


@dataclass(frozen=True)
class Product(Kernel):
    """The correlation of a separable field, such as one of space times one of time."""

    first: Kernel
    second: Kernel

    @property
    def axis_ranges(self) -> dict[str, float]:
        return self.first.axis_ranges | self.second.axis_ranges

    def between(self, rows: Places, columns: Places) -> Array:
        matrix = self.first.between(rows, columns)
        matrix *= self.second.between(rows, columns)
        return matrix

    def gradient(self, rows: Places, columns: Places, by_matrix: Array) -> dict[str, float]:
        pairs = (self.first, self.second), (self.second, self.first)
        return summed_slopes(
            one.gradient(rows, columns, by_matrix * other.between(rows, columns)) for one, other in pairs
        )


@dataclass(frozen=True)
class Sum(Kernel):
    """The covariance of a sum of two independent fields. `Loaded` gives each its share of the variance."""

    first: Kernel
    second: Kernel

    @property
    def axis_ranges(self) -> dict[str, float]:
        return self.second.axis_ranges | self.first.axis_ranges

    def between(self, rows: Places, columns: Places) -> Array:
        matrix = self.first.between(rows, columns)
        matrix += self.second.between(rows, columns)
        return matrix

    def gradient(self, rows: Places, columns: Places, by_matrix: Array) -> dict[str, float]:
        return summed_slopes(part.gradient(rows, columns, by_matrix) for part in (self.first, self.second))


@dataclass(frozen=True)
class Loaded(Kernel):
    """One field that enters several variables, each with its own loading: l(v) l(v') k(x, x').

    The column `axis` numbers each place's variable, from 0. `slopes` has the loadings' derivatives by any parameters.
    A `Sum` of these is the linear model of coregionalisation (Wackernagel, 2003).
    """

    kernel: Kernel
    axis: str
    loadings: Sequence[float]
    slopes: Mapping[str, Sequence[float]] = field(default_factory=dict)

    @property
    def axis_ranges(self) -> dict[str, float]:
        return self.kernel.axis_ranges

    def _at(self, places: Places, by_variable: Sequence[float]) -> Array:
        return np.take(by_variable, located(places).along(self.axis).astype(int))

    def between(self, rows: Places, columns: Places) -> Array:
        of_rows, of_columns = self._at(rows, self.loadings), self._at(columns, self.loadings)
        if not (of_rows.any() and of_columns.any()):
            return np.zeros((len(rows), len(columns)), order="F")
        matrix = self.kernel.between(rows, columns)
        if (of_rows != 1).any() or (of_columns != 1).any():
            matrix *= of_rows[:, None]
            matrix *= of_columns
        return matrix

    def gradient(self, rows: Places, columns: Places, by_matrix: Array) -> dict[str, float]:
        of_rows, of_columns = self._at(rows, self.loadings), self._at(columns, self.loadings)
        by_products = by_matrix * self.kernel.between(rows, columns)  # by each l(v) l(v')
        by_rows, by_columns = by_products @ of_columns, of_rows @ by_products
        through_loadings = {
            name: float(self._at(rows, slopes) @ by_rows + by_columns @ self._at(columns, slopes))
            for name, slopes in self.slopes.items()
        }
        through_field = self.kernel.gradient(rows, columns, by_matrix * np.outer(of_rows, of_columns))
        return summed_slopes([through_loadings, through_field])
