"""One component of a posterior: the signal at one value of the parameters, given noisy readings. It is Gaussian."""

import dataclasses
import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.covariates.covariate_set import NO_COVARIATES, Covariates
from psdash.core.data.geometry.cells import CellValues
from psdash.core.data.locations import Locations, Places, located
from psdash.core.data.sites import Sites
from psdash.core.model.driver import of_the_driver
from psdash.core.model.kernels.kernel import Kernel
from psdash.core.model.kernels.tabulated import JITTER
from psdash.core.model.model import Model
from psdash.core.model.parameters import Theta
from psdash.core.model.responses.latent import Normals
from psdash.core.model.responses.linked import LinkedResponse, ScatteredResponse
from psdash.core.model.sampling.sampling_model import FieldAtTargets
from psdash.core.parallel import once
from psdash.core.posterior.readings import NO_READINGS, Readings
from psdash.core.posterior.scatter import Scatter
from psdash.core.solvers.dense.kriger import DenseKriger
from psdash.core.solvers.kriger import Draw, Kriger, KrigingSystem, Targets
from psdash.core.solvers.krigers import Krigers
from psdash.core.solvers.solver import DENSE, Solver

# So that their correlations with the nodes stay in the processor's cache.
SHIFTED_AT_ONCE = 256
# The layer that has the chance of finding nothing, with the survey's median effort.
ZERO = "chance_of_zero"


class WithinCells(NamedTuple):
    """An allowance for the preference that a model's cells cannot see. docs/methods.md gives its grounds."""

    slope: float  # of the log density of sites against the field
    variance: float  # of the field within one cell
    offset: float = 0.0  # how much too high every reading is, because sites also followed the nugget

    def bias(self, unknown_variance: Array) -> Array:
        """How much too high the grid model's map is where the data leave the signal this uncertain."""
        return self.slope * unknown_variance * self.variance / (unknown_variance + self.variance) + self.offset


@dataclass(frozen=True)
class Component:
    """A Gaussian process for the signal, in the user's units.

    `readings` are of the signal: the sites' measurements, and after them any points that a sampler added. `at_nodes`
    stand for what the sites' locations say. They are of the field that draws the sites, put on the signal's scale.
    A `mean_shift` stands for the locations in another way: it raises the signal's prior mean, at each place, by the sd
    times the sum of its values, each times the correlation with its node.
    """

    model: Model
    theta: Theta
    readings: Readings
    at_nodes: Readings = NO_READINGS
    nodes_are_relative: bool = False  # whether they share an unknown offset, so that only their differences count
    mu_is_estimated: bool = False  # adds the error of its least-squares estimate, as ordinary kriging does
    design: Array | None = None  # the covariates at the readings, to add their error as universal kriging does
    covariates: Covariates = NO_COVARIATES
    cell_intensity: CellValues | None = None  # for a model whose sampling intensity is constant within cells
    within_cells: WithinCells | None = None
    solver: Solver = DENSE
    mean_shift: CellValues | None = None

    @classmethod
    def given_values(cls, sites: Sites, model: Model, theta: Theta, **options: Any) -> Self:
        """The signal given the measurements alone. `options` are any of the other attributes."""
        noise = model.response.reading_noise(sites, theta)
        readings = Readings(sites.locations, sites.less_covariates(theta), noise)
        return cls(model, theta, readings, covariates=sites.covariates, **options)

    @classmethod
    def kriged(cls, sites: Sites, model: Model, theta: Theta, **options: Any) -> Self:
        """The signal given the measurements alone, with the error of the covariates' coefficients added."""
        design = sites.design if sites.covariates.mean_names else None
        return cls.given_values(sites, model, theta, design=design, **options)

    def with_driver(self, nodes: Array, standardised: Array, cell_intensity: CellValues | None) -> Self:
        """This component, given also a sampler's draw of the field that draws the sites."""
        values = self.theta["mu"] + self.sd * standardised
        return replace(
            self, at_nodes=Readings(Locations(nodes), values, np.zeros(len(nodes))), cell_intensity=cell_intensity
        )

    @property
    def kernel(self) -> Kernel:
        return self.model.kernel(self.theta)

    @property
    def variance(self) -> float:
        """The signal's variance about its mean, before any reading."""
        return self.model.variance(self.theta)

    @property
    def sd(self) -> float:
        return self.variance**0.5

    @property
    def noise_variance(self) -> float:
        """The variance of one measurement about the signal."""
        return float(self.model.response.noise_variance(self.theta))

    @property
    def scatter(self) -> Scatter | None:
        """What the family adds to the nugget, from one local value to the next."""
        response = self.model.response
        return Scatter.of(response, self.theta) if isinstance(response, ScatteredResponse) else None

    @property
    def n_readings(self) -> int:
        return len(self.readings.values) + len(self.at_nodes.values)

    def reads_as(self, other: "Component") -> bool:
        """Whether both have their readings at the same places."""
        return self.readings.are_at(other.readings.places) and self.at_nodes.are_at(other.at_nodes.places)

    def marginals(self, targets: Places, is_rough: bool = False) -> tuple[Array, Array]:
        """The signal's mean and variance at each target. With `is_rough`, even a few may go through tiles."""
        return self._unscaled(targets, *self._scaled_marginals(targets, is_rough))

    def variances(self, places: Places) -> Array:
        """The signal's variance alone, which needs no covariates unless their coefficients' error is added."""
        return self._variances_of(self._scaled_marginals(places, False)[1])

    def joint(self, targets: Places) -> tuple[Array, Array, Draw]:
        """The signal's mean and variance at each target, and a way to draw its errors at all of them together."""
        scaled_mean, scaled_variance, errors = self._kriger().joint(self._located(targets))
        mean, variance = self._unscaled(targets, scaled_mean, scaled_variance)
        return mean, variance, lambda count, rng: operator.imul(errors(count, rng), self.sd)

    def variance_of_sum(self, targets: Places, weights: Array) -> float:
        """The variance of a weighted sum of the signal at the targets."""
        return self.variance * max(self._kriger().variance_of_sum(self._located(targets), weights), 0.0)

    def covariance_with(self, columns: Places) -> Callable[[Places, int], Array]:
        """A function of rows and a count, which gives their covariance with so many of these first columns."""
        scaled = self._kriger().covariance_with(self._located(columns))
        return lambda rows, count: self.variance * scaled(self._located(rows), count)

    def left_out(self) -> tuple[Array, Array]:
        """The mean and variance of each of `readings`, given all the others and the nodes."""
        precisions, scores = self._krigers.left_out(self._system)
        return self.readings.values - self.sd * scores / precisions, self.variance / precisions

    def left_out_at_sites(self, targets: Places) -> tuple[Array, Array]:
        """The mean and variance of a measurement at each site, without its reading. `targets` are theirs."""
        mean, variance = self.left_out()
        count = min(len(targets), len(mean))  # sites that were snapped to one node have one reading
        of_signal = np.maximum(variance - self.readings.noise, 1e-7 * self.variance)[:count]
        return mean[:count] + self.covariates_effect(targets[:count]), of_signal + self.noise_variance

    def precision(self) -> Array:
        """The inverse of the readings' covariance, with any unknown levels integrated out. It is always dense."""
        return DenseKriger(self._system()).precision() / self.variance

    def surfaces(self, targets: Places, mean: Array, variance: Array) -> dict[str, Array]:
        """The model's own maps, such as the `intensity`, where the signal has these moments."""
        places = located(targets).xy
        field = FieldAtTargets(
            places=places,
            mean=mean - self.theta["mu"] - self.covariates_effect(targets),
            variance=variance,
            covariates=self.covariates,
            cell_intensity=None if self.cell_intensity is None else self.cell_intensity.at(places),
            expected_driver=lambda: self._kriger().expected(of_the_driver(self._on_own_axes(targets))),
        )
        surfaces, response = self.model.sampling.surfaces(self.theta, field), self.model.response
        if isinstance(response, LinkedResponse) and response.takes_zero:
            predictor = Normals(mean, variance + self.noise_variance)
            surfaces = surfaces | {ZERO: response.chance_of_zero(response.usual_effort, predictor, self.theta)}
        return surfaces

    def covariates_effect(self, targets: Places) -> Array | float:
        names = self.covariates.mean_names
        return self.covariates.design(targets) @ [self.theta[name] for name in names] if names else 0.0

    def _mean_shift_at(self, places: Places) -> Array | float:
        """How far the mean shift raises the prior mean, in sds of the signal."""
        if self.mean_shift is None:
            return 0.0
        kernel, parts = self.kernel, self._on_own_axes(places).in_parts(SHIFTED_AT_ONCE)
        return np.concatenate(
            [kernel.between(part, self.mean_shift.cells.nodes) @ self.mean_shift.values for part in parts]
        )

    @once
    def _krigers(self) -> Krigers:
        # Plain kriging is compared with other software to many digits, so it stays exact.
        is_kriging = not (self.mean_shift or self.within_cells or len(self.at_nodes.values))
        anisotropy = None if is_kriging or self.model.axes else self.model.field_kernel(self.theta).anisotropy
        # A likelihood fit, which has a node offset, has few enough components to keep their tiles.
        return Krigers(self.solver, self.n_readings, anisotropy, keeps_tiles=self._has_node_offset)

    def _kriger(self) -> Kriger:
        return self._krigers.plain(self._system)

    def _scaled_marginals(self, targets: Places, is_rough: bool) -> tuple[Array, Array]:
        return self._krigers.for_a_map(self._system, len(targets), is_rough).marginals(self._located(targets))

    def __getstate__(self) -> dict[str, Any]:
        """A kept kriger holds locks, so it stays behind when a component goes to another process."""
        return {each.name: getattr(self, each.name) for each in dataclasses.fields(self)}

    @property
    def _has_node_offset(self) -> bool:
        return self.nodes_are_relative and len(self.at_nodes.values) > 0

    def _system(self) -> KrigingSystem:
        """All the readings, scaled to a signal of mean 0 and variance 1."""
        places, values, noise = Readings.joined([self.readings, self.at_nodes])
        n_sites = len(self.readings.values)
        if len(values) > n_sites:
            places = Locations.joined([self.readings.places, of_the_driver(self.at_nodes.places)])
        loadings: list[Array] = []
        if self._has_node_offset:
            loadings.append(np.arange(len(values)) >= n_sites)
        elif self.mu_is_estimated:
            loadings.append(np.ones(len(values)))
        if self.design is not None:
            loadings.extend(self.design.T)
        scaled = (values - self.theta["mu"]) / self.sd - self._mean_shift_at(places)
        levels = np.array(loadings, float).reshape(-1, len(values))
        return KrigingSystem(self.kernel, places, scaled, noise / self.variance, n_sites, levels)

    def _located(self, targets: Places) -> Targets:
        """The targets with their loadings on the unknown levels. mu is part of the signal; a node offset is not."""
        loadings = [np.empty((len(targets), 0))]
        if self._has_node_offset or self.mu_is_estimated:
            loadings.append(np.full((len(targets), 1), float(self.mu_is_estimated)))
        if self.design is not None:
            loadings.append(self.covariates.design(targets))
        return Targets(self._on_own_axes(targets), np.hstack(loadings))

    def _on_own_axes(self, places: Places) -> Locations:
        return located(places).on_axes(self.model.axis_names)

    def _variances_of(self, scaled_variance: Array) -> Array:
        return self.variance * np.maximum(scaled_variance, JITTER**2)

    def _unscaled(self, targets: Places, scaled_mean: Array, scaled_variance: Array) -> tuple[Array, Array]:
        scaled_mean = scaled_mean + self._mean_shift_at(targets)
        mean = self.theta["mu"] + self.covariates_effect(targets) + self.sd * scaled_mean
        variance = self._variances_of(scaled_variance)
        if self.within_cells is not None:
            # A sampler's draw is exact at the nodes, which says nothing of what the data leave unknown there.
            has_a_draw = len(self.at_nodes.values) > 0 and not self.nodes_are_relative
            unknown = replace(self, at_nodes=NO_READINGS).variances(targets) if has_a_draw else variance
            mean -= self.within_cells.bias(unknown)
        return mean, variance
