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
from psdash.core.data.sites import Sites
from psdash.core.model.correlations import Correlation
from psdash.core.model.kernels.tabulated import JITTER
from psdash.core.model.model import Model
from psdash.core.model.parameters import Theta
from psdash.core.model.responses.latent import Normals
from psdash.core.model.responses.linked import LinkedResponse, ScatteredResponse
from psdash.core.model.sampling.sampling_model import FieldAtTargets
from psdash.core.parallel import once
from psdash.core.posterior.scatter import Scatter
from psdash.core.solvers.dense.kriger import DenseKriger
from psdash.core.solvers.dense.tiled_kriger import TiledKriger
from psdash.core.solvers.kriger import Draw, Kriger, KrigingSystem, Targets
from psdash.core.solvers.solver import DENSE, Solver

# So that their correlations with the nodes stay in the processor's cache.
SHIFTED_AT_ONCE = 256
# From these sizes on, a dense map's variances are far quicker through tiles.
FEWEST_READINGS_TO_TILE, FEWEST_TARGETS_TO_TILE = 300, 2000
# The layer that has the chance of finding nothing, with the survey's median effort.
ZERO = "chance_of_zero"


class Readings(NamedTuple):
    """Values at places, net of the covariates' effect, with independent errors whose variances are `noise`."""

    places: Array
    values: Array
    noise: Array


NO_READINGS = Readings(np.empty((0, 2)), np.empty(0), np.empty(0))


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
    """A Gaussian process for the signal, in the user's units. Targets are as `Covariates` describes them.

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
        readings = Readings(sites.places, sites.less_covariates(theta), noise)
        return cls(model, theta, readings, covariates=sites.covariates, **options)

    @classmethod
    def kriged(cls, sites: Sites, model: Model, theta: Theta, **options: Any) -> Self:
        """The signal given the measurements alone, with the error of the covariates' coefficients added."""
        design = sites.design if sites.covariates.mean_names else None
        return cls.given_values(sites, model, theta, design=design, **options)

    def with_driver(self, nodes: Array, standardised: Array, cell_intensity: CellValues | None) -> Self:
        """This component, given also a sampler's draw of the field that draws the sites."""
        values = self.theta["mu"] + self.sd * standardised
        return replace(self, at_nodes=Readings(nodes, values, np.zeros(len(nodes))), cell_intensity=cell_intensity)

    @property
    def correlation(self) -> Correlation:
        return self.model.correlation(self.theta)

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
        pairs = (self.readings, other.readings), (self.at_nodes, other.at_nodes)
        return all(ours.places is theirs.places or np.array_equal(ours.places, theirs.places) for ours, theirs in pairs)

    def marginals(self, targets: Array, is_rough: bool = False) -> tuple[Array, Array]:
        """The signal's mean and variance at each target. With `is_rough`, even a few may go through tiles."""
        return self._unscaled(targets, *self._scaled_marginals(targets, is_rough))

    def variances(self, places: Array) -> Array:
        """The signal's variance alone, which needs no covariates unless their coefficients' error is added."""
        return self._variances_of(self._scaled_marginals(places, False)[1])

    def joint(self, targets: Array) -> tuple[Array, Array, Draw]:
        """The signal's mean and variance at each target, and a way to draw its errors at all of them together."""
        scaled_mean, scaled_variance, errors = self._kriger().joint(self._located(targets))
        mean, variance = self._unscaled(targets, scaled_mean, scaled_variance)
        return mean, variance, lambda count, rng: operator.imul(errors(count, rng), self.sd)

    def variance_of_sum(self, targets: Array, weights: Array) -> float:
        """The variance of a weighted sum of the signal at the targets."""
        return self.variance * max(self._kriger().variance_of_sum(self._located(targets), weights), 0.0)

    def covariance_with(self, columns: Array) -> Callable[[Array, int], Array]:
        """A function of rows and a count, which gives their covariance with so many of these first columns."""
        scaled = self._kriger().covariance_with(self._located(columns))
        return lambda rows, count: self.variance * scaled(self._located(rows), count)

    def left_out(self) -> tuple[Array, Array]:
        """The mean and variance of each of `readings`, given all the others and the nodes."""
        tiled = self._kept_tiles if self._keeps_tiles else None
        precisions, scores = tiled.left_out if tiled else self._kriger().left_out()
        return self.readings.values - self.sd * scores / precisions, self.variance / precisions

    def left_out_at_sites(self, targets: Array) -> tuple[Array, Array]:
        """The mean and variance of a measurement at each site, without its reading. `targets` are theirs."""
        mean, variance = self.left_out()
        count = min(len(targets), len(mean))  # sites that were snapped to one node have one reading
        of_signal = np.maximum(variance - self.readings.noise, 1e-7 * self.variance)[:count]
        return mean[:count] + self.covariates_effect(targets[:count]), of_signal + self.noise_variance

    def precision(self) -> Array:
        """The inverse of the readings' covariance, with any unknown levels integrated out. It is always dense."""
        return DenseKriger(self._system()).precision() / self.variance

    def surfaces(self, targets: Array, mean: Array, variance: Array) -> dict[str, Array]:
        """The model's own maps, such as the `intensity`, where the signal has these moments."""
        places = targets[:, :2]
        field = FieldAtTargets(
            targets=targets,
            mean=mean - self.theta["mu"] - self.covariates_effect(targets),
            variance=variance,
            covariates=self.covariates,
            cell_intensity=None if self.cell_intensity is None else self.cell_intensity.at(places),
            expected_driver=lambda: self._kriger().expected(places, self.correlation.driver_across),
        )
        surfaces, response = self.model.sampling.surfaces(self.theta, field), self.model.response
        if isinstance(response, LinkedResponse) and response.takes_zero:
            predictor = Normals(mean, variance + self.noise_variance)
            surfaces = surfaces | {ZERO: response.chance_of_zero(response.usual_effort, predictor, self.theta)}
        return surfaces

    def covariates_effect(self, targets: Array) -> Array | float:
        names = self.covariates.mean_names
        return self.covariates.design(targets) @ [self.theta[name] for name in names] if names else 0.0

    def _mean_shift_at(self, places: Array) -> Array | float:
        """How far the mean shift raises the prior mean, in sds of the signal."""
        if self.mean_shift is None:
            return 0.0
        kernel, parts = self.correlation.signal, np.split(places, range(SHIFTED_AT_ONCE, len(places), SHIFTED_AT_ONCE))
        return np.concatenate(
            [kernel.between(part, self.mean_shift.cells.nodes) @ self.mean_shift.values for part in parts]
        )

    def _scaled_marginals(self, targets: Array, is_rough: bool) -> tuple[Array, Array]:
        is_many, tiled = len(targets) >= FEWEST_TARGETS_TO_TILE, None
        if self._keeps_tiles and (is_many or is_rough):
            tiled = self._kept_tiles
        elif is_many and self._suits_tiles and len(targets) > 2 * self.n_readings:
            tiled = TiledKriger(self._system())
        return (tiled if tiled and tiled.is_accurate else self._kriger()).marginals(self._located(targets))

    @property
    def _suits_tiles(self) -> bool:
        """Plain kriging is compared with other software to many digits, so it stays exact."""
        is_kriging = not (self.mean_shift or self.within_cells or len(self.at_nodes.values))
        return self.solver == DENSE and self.n_readings >= FEWEST_READINGS_TO_TILE and not is_kriging

    @property
    def _keeps_tiles(self) -> bool:
        """A likelihood fit has few enough components for that."""
        return self._has_node_offset and self._suits_tiles

    @once
    def _kept_tiles(self) -> TiledKriger:
        return TiledKriger(self._system())

    def _kriger(self) -> Kriger:
        return self._kept_kriger if self.solver.kriger_is_small else self.solver.kriger(self._system())

    @once
    def _kept_kriger(self) -> Kriger:
        return self.solver.kriger(self._system())

    def __getstate__(self) -> dict[str, Any]:
        """A kept kriger holds locks, so it stays behind when a component goes to another process."""
        return {each.name: getattr(self, each.name) for each in dataclasses.fields(self)}

    @property
    def _has_node_offset(self) -> bool:
        return self.nodes_are_relative and len(self.at_nodes.values) > 0

    def _system(self) -> KrigingSystem:
        """All the readings, scaled to a signal of mean 0 and variance 1."""
        places, values, noise = (np.concatenate(parts) for parts in zip(self.readings, self.at_nodes, strict=True))
        at_node = np.arange(len(values)) >= len(self.readings.values)
        loadings: list[Array] = []
        if self._has_node_offset:
            loadings.append(at_node)
        elif self.mu_is_estimated:
            loadings.append(np.ones(len(values)))
        if self.design is not None:
            loadings.extend(self.design.T)
        scaled = (values - self.theta["mu"]) / self.sd - self._mean_shift_at(places)
        levels = np.array(loadings, float).reshape(-1, len(values))
        return KrigingSystem(self.correlation, places, scaled, noise / self.variance, at_node, levels)

    def _located(self, targets: Array) -> Targets:
        """The targets with their loadings on the unknown levels. mu is part of the signal; a node offset is not."""
        loadings = [np.empty((len(targets), 0))]
        if self._has_node_offset or self.mu_is_estimated:
            loadings.append(np.full((len(targets), 1), float(self.mu_is_estimated)))
        if self.design is not None:
            loadings.append(self.covariates.design(targets))
        return Targets(np.asarray(targets[:, :2], float), np.hstack(loadings))

    def _variances_of(self, scaled_variance: Array) -> Array:
        return self.variance * np.maximum(scaled_variance, JITTER**2)

    def _unscaled(self, targets: Array, scaled_mean: Array, scaled_variance: Array) -> tuple[Array, Array]:
        scaled_mean = scaled_mean + self._mean_shift_at(np.asarray(targets[:, :2], float))
        mean = self.theta["mu"] + self.covariates_effect(targets) + self.sd * scaled_mean
        variance = self._variances_of(scaled_variance)
        if self.within_cells is not None:
            # A sampler's draw is exact at the nodes, which says nothing of what the data leave unknown there.
            has_a_draw = len(self.at_nodes.values) > 0 and not self.nodes_are_relative
            unknown = replace(self, at_nodes=NO_READINGS).variances(targets) if has_a_draw else variance
            mean -= self.within_cells.bias(unknown)
        return mean, variance
