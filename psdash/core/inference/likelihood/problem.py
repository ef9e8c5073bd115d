"""A survey's log-likelihood under a model, in standard units: log f(y), and any term for where the sites are."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.geometry.cells import Cells
from psdash.core.data.geometry.spacing import diameter
from psdash.core.data.sites import Sites
from psdash.core.data.survey import Survey
from psdash.core.inference.given_values import GivenValues
from psdash.core.inference.likelihood.at_point import ModelAtPoint
from psdash.core.inference.likelihood.search_trace import SearchTrace
from psdash.core.inference.likelihood.space import SearchSpace
from psdash.core.inference.observations.evidence import RowLikelihood
from psdash.core.inference.observations.moments import Natural
from psdash.core.inference.observations.rows import Rows
from psdash.core.inference.progress import LOG_LIKELIHOOD
from psdash.core.model.cell_pattern import CellPattern
from psdash.core.model.covariance import Covariance
from psdash.core.model.model import Model
from psdash.core.model.parameters import Theta
from psdash.core.model.responses.latent import LatentResponse
from psdash.core.model.responses.linked import LinkedResponse, ScatteredResponse
from psdash.core.model.responses.observed import mean_amount
from psdash.core.model.standard_units import StandardUnits
from psdash.core.numerics.optimise import Evaluation, Objective, gradient_and_information
from psdash.core.settings.base import Settings
from psdash.core.solvers.conditioning import NO_NODES, Conditioner
from psdash.core.solvers.solver import MOST_QUICK_DENSE_SITES, Solver

LOOSENESS_IF_LARGE = 30
STEP_IN_MU = 0.02

# The first is in standard units, and the second on the link's scale. A family's own scatter can take any more, whereas
# a nugget would take it as a far tail, where Laplace's approximation is at its worst.
MOST_NUGGET, MOST_NUGGET_BESIDE_SCATTER = 9.0, 1.5
MOST_VARIANCE_FOR_LAPLACE = 10.0  # on the link's scale


@dataclass(frozen=True, eq=False)
class Problem:
    """The data and the model whose likelihood is to be searched.

    `others` are surveys of other fields. They share the covariance, and their means take their best values.

    A model that places the sites needs them counted in cells first: see `on`. Values that are not Gaussian are in
    `rows`, and `sites` then has only rough values, to start from.
    """

    survey: Survey
    model: Model
    units: StandardUnits
    fixed: Mapping[str, float]
    sites: Sites
    others: Mapping[str, Sites]
    solver: Solver
    trace: SearchTrace
    draws_fields: bool  # whether the method needs the nodes' covariance written out
    cell_pattern: CellPattern | None = None
    rows: Rows | None = None
    matches_moments: bool = True  # whether the rows' likelihood is by expectation propagation, or else Laplace's

    @classmethod
    def of(cls, survey: Survey, settings: Settings, trace: SearchTrace) -> "Problem":
        units = StandardUnits.of(survey, settings.model)
        others = {}
        for label, rows in survey.others.items():
            places = rows[["x", "y"]].to_numpy(float)
            others[label] = units.sites(places, survey.model_scale.at_places(rows["value"].to_numpy(), places))
        fixed, sites = units.to_standard(settings.fixed), units.survey_sites(survey)
        problem = cls(
            survey, settings.model, units, fixed, sites, others, settings.solver, trace, settings.draws_fields
        )
        return problem.of_part(survey)

    def of_part(self, part: Survey) -> "Problem":
        """This problem, in the same units, for some of the survey's rows."""
        response = self.model.response
        rows = Rows.of(part, response, self.units) if isinstance(response, LatentResponse) else None
        return replace(self, survey=part, sites=self.units.survey_sites(part), rows=rows)

    def by_laplace(self) -> "Problem":
        """This problem with Laplace's approximation to the likelihood of counts, shares or amounts.

        A limit makes a likelihood a step, which no parabola resembles. So censored values keep the other way.
        """
        return replace(self, matches_moments=not isinstance(self.model.response, LinkedResponse))

    def is_beyond_laplace(self, theta: Theta) -> bool:
        """Whether an estimate has too much variance for Laplace's approximation.

        A zero's likelihood is then nearly a step, whose evidence it overrates, so the search runs on to yet more.
        """
        variance = (theta["sigma2"] + theta["tau2"]) * self.units.spread**2
        return not self.matches_moments and variance > MOST_VARIANCE_FOR_LAPLACE

    def on(self, cells: Cells, snap: bool) -> "Problem":
        """This problem with the sites counted in the given cells.

        With `snap` the measurements move to the cells' nodes.
        """
        survey, sites = self.survey, self.sites
        if snap:
            sites = self.units.sites(cells.nodes[cells.holding(survey.places)], survey.model_values)
        return replace(self, cell_pattern=CellPattern(survey, cells, self.units), sites=sites)

    def ignoring_sites(self) -> "Problem":
        """Kriging's problem for the same data."""
        return replace(self, model=self.model.ignoring_sites(), cell_pattern=None)

    def with_covariance(self, covariance: Covariance) -> "Problem":
        model = replace(self.model, covariance=covariance)
        return replace(self, model=model, units=replace(self.units, parameters=model.parameters))

    @property
    def pattern(self) -> CellPattern:
        assert self.cell_pattern is not None, "the sites have not been counted in cells"
        return self.cell_pattern

    @property
    def n_sites(self) -> int:
        """The number of sites; or with other surveys, the most that any one has."""
        return max(len(each.means) for each in (self.sites, *self.others.values()))

    @property
    def is_large(self) -> bool:
        """Whether searches should first be made on a part of the sites."""
        return self.n_sites > MOST_QUICK_DENSE_SITES

    @property
    def least_tolerance(self) -> float:
        """In log-likelihood. A large survey's is too big a sum to be right to many digits, and rows' are iterated."""
        if self.rows is not None:
            return 1e-3 if self.is_large else 1e-6
        return 1e-4 if self.is_large else 0.0

    @property
    def difference_step(self) -> float:
        """A step over which the gradient changes by far more than its own error."""
        if self.rows is None:
            return 1e-4
        return 1e-2 if self.is_large else 3e-3

    def gradient_and_information(self, objective: Objective, point: Array) -> tuple[Array, Array]:
        """The sites' places say nothing of mu, and so a Gaussian likelihood is all but a parabola in it."""
        is_parabolic = "mu" in self.space.names and self.rows is None
        parabolic = (self.space.names.index("mu"), STEP_IN_MU) if is_parabolic else None
        return gradient_and_information(objective, point, self.difference_step, parabolic)

    @cached_property
    def has_repeats(self) -> bool:
        if self.rows is not None:
            return self.rows.has_exact_repeats
        return any(each.scatter for each in (self.sites, *self.others.values()))

    @cached_property
    def size(self) -> float:
        """The extent of the sites, as a value of phi."""
        return diameter(self.units.places(self.survey.places)) / self.model.covariance.function.reach

    @cached_property
    def space(self) -> SearchSpace:
        of_mean = self.sites.covariates.mean_names
        names = [*self.model.ignoring_sites().parameters, *of_mean]
        preference = "" if self.cell_pattern is None else self.model.sampling.preference or ""
        if preference:
            names += [*self.pattern.exposure.names, preference]
        fixed = {name: value for name, value in self.fixed.items() if name in names}
        centres = dict(zip(of_mean, self.sites.design.mean(axis=0), strict=True))
        parameters, amount = self.model.parameters, mean_amount(self.survey)
        is_scattered = isinstance(self.model.response, ScatteredResponse)
        most_tau2 = MOST_NUGGET_BESIDE_SCATTER / self.units.spread**2 if is_scattered else MOST_NUGGET
        return SearchSpace(
            names, fixed, parameters, self.size, self.has_repeats, centres, self.is_large, amount, most_tau2, preference
        )

    @property
    def usual_information(self) -> Array:
        return self.space.usual_information(len(self.sites.means))

    @cached_property
    def conditioner(self) -> Conditioner:
        nodes = NO_NODES if self.cell_pattern is None else self.cell_pattern.nodes
        return self.solver.conditioner(self.sites.locations, nodes, self.draws_fields)

    @cached_property
    def other_conditioners(self) -> dict[str, Conditioner]:
        return {label: self.solver.conditioner(sites.places) for label, sites in self.others.items()}

    @cached_property
    def row_likelihood(self) -> RowLikelihood:
        assert self.rows is not None, "the values are Gaussian"
        return RowLikelihood(self.rows, self.model, self.conditioner, LOOSENESS_IF_LARGE if self.is_large else 1)

    def at(self, point: Array, tolerance: float = 0.0, added: Natural | None = None) -> ModelAtPoint:
        """`tolerance` and `added` are for `matched_moments`."""
        self.trace.tick()
        theta = self.space.theta(point)
        at_point = partial(ModelAtPoint, self.model.sampling, self.space, self.cell_pattern, point, theta)
        if self.rows is not None:
            likelihood = self.row_likelihood
            rows = (
                likelihood.matched(theta, tolerance, added) if self.matches_moments else likelihood.at_the_mode(theta)
            )
            return at_point(rows.given, {}, rows)
        shared = {name: value for name, value in theta.items() if name != "mu"}
        others = {
            label: GivenValues(conditioner, self.others[label], self.model, shared)
            for label, conditioner in self.other_conditioners.items()
        }
        return at_point(GivenValues(self.conditioner, self.sites, self.model, theta), others)

    def user_readings(self, pooled: Sites) -> Sites:
        """The readings that stand for the rows, in the user's units and at exactly the survey's places."""
        converted = self.units.user_sites(pooled)
        return converted._replace(places=self.survey.sites.places, columns=self.survey.sites.design)

    def in_users_units(self, log_likelihood: float) -> float:
        measurements = sum(each.counts.sum() for each in (self.sites, *self.others.values()))
        if self.rows is not None:  # their densities are in the user's units already
            measurements = 0
        placed = 0 if self.cell_pattern is None else self.survey.n_preferential
        return float(log_likelihood - measurements * np.log(self.units.spread) - 2 * placed * np.log(self.units.length))

    def trace_row(self, point: Array, log_likelihood: float) -> dict[str, float]:
        """The estimates at this point in the user's units, as one row of the live plot."""
        theta = self.units.to_user(self.space.theta(point))
        estimates = self.model.as_reported({name: theta[name] for name in self.space.names})
        return estimates | {LOG_LIKELIHOOD: self.in_users_units(log_likelihood)}

    def recorded(self, objective: Objective) -> Objective:
        """Wraps an objective, so that each new best point is added to the trace."""

        def recording(point: Array) -> Evaluation:
            evaluation = objective(point)
            self.trace.record_if_best(self.trace_row(point, evaluation.value))
            return evaluation

        return recording
