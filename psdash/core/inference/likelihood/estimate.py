"""A maximum likelihood estimate, with its standard errors, intervals and checks."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtri

from psdash.core.arrays import Array
from psdash.core.findings import Finding
from psdash.core.inference.likelihood.anisotropy_errors import anisotropy_rows, directions
from psdash.core.inference.likelihood.problem import Problem
from psdash.core.inference.parameter_table import parameter_table
from psdash.core.model.coordinates import LOG, ROOT
from psdash.core.model.kernels.anisotropy import STRETCHES, Anisotropy
from psdash.core.numerics.optimise import Objective, Optimum, covariance_from
from psdash.core.posterior.checks import checked
from psdash.core.posterior.variogram_terms import LONG_RANGE_ERROR, SHORT_RANGE_ERROR
from psdash.core.settings.base import Settings
from psdash.core.units import number_text

Z = ndtri(0.975)
# A standard error this large, in standard units, says that the likelihood is flat.
FLAT = 2.0
# A positive parameter is not pinned down if the ends of its interval differ by more than this factor.
WIDEST_FACTOR = 10
MOST_SHORTFALL = 0.01


@dataclass(frozen=True, eq=False)
class Estimate:
    """A point in the search's coordinates, with the log-likelihood and its first two derivatives there."""

    problem: Problem
    point: Array
    log_likelihood: float
    gradient: Array
    information: Array

    @classmethod
    def at(cls, problem: Problem, objective: Objective, optimum: Optimum) -> "Estimate":
        return cls(problem, *optimum, *problem.gradient_and_information(objective, optimum.point))

    @cached_property
    def theta(self) -> dict[str, float]:
        return self.problem.space.theta(self.point)

    @cached_property
    def covariance(self) -> Array:
        """A coordinate on its bound is taken as known."""
        inner = np.ix_(*[~self.problem.space.on_bounds(self.point)] * 2)
        covariance = np.zeros_like(self.information)
        covariance[inner] = covariance_from(self.information[inner])
        return covariance

    @cached_property
    def errors(self) -> dict[str, float]:
        return dict(zip(self.problem.space.names, np.sqrt(np.diag(self.covariance)), strict=True))

    @property
    def shortfall(self) -> float:
        """How much higher the log-likelihood should be at its maximum."""
        return float(self.gradient @ self.covariance @ self.gradient / 2)

    def interval(self, name: str) -> tuple[float, float]:
        """Wald's 95% interval, found in the parameter's own coordinate."""
        space = self.problem.space
        x, margin = self.point[space.names.index(name)], Z * min(self.errors[name], 300)
        coordinate = space.coordinates[name]
        ends = coordinate.to_value(x - margin), coordinate.to_value(x + margin)
        through_zero = coordinate is ROOT and abs(x) < margin
        return 0.0 if through_zero else min(ends), max(ends)

    def table(self, settings: Settings, preference_interval: tuple[float, float] | None = None) -> pd.DataFrame:
        """The summary, in the user's units. A parameter at a limit has no standard error."""
        space, units = self.problem.space, self.problem.units
        jacobian, limited, rows = space.jacobian(self.point), space.at_a_limit(self.point), {}
        for name, variance in zip(space.names, np.diag(jacobian @ self.covariance @ jacobian.T), strict=True):
            ends = preference_interval if preference_interval and name == space.preference else self.interval(name)
            if name == "mu":  # its coordinate is the mean at the covariates' centres
                ends = (self.theta[name] - Z * math.sqrt(variance), self.theta[name] + Z * math.sqrt(variance))
            elif name == "dispersion" and name in units.parameters:  # and its coordinate moves with the power
                margin = min(Z * math.sqrt(variance) / self.theta[name], 300)
                ends = (self.theta[name] * math.exp(-margin), self.theta[name] * math.exp(margin))
            figures = (math.nan,) * 3 if name in limited else (math.sqrt(variance), *ends)
            shift, scale = units.shift_and_scale(name)
            rows[name] = tuple(scale * np.array([self.theta[name], *figures]) + [shift, 0, shift, shift])
        others = {}
        for label, other in self.problem.at(self.point).others.items() if self.problem.others else ():
            mu, sd = units.to_user({"mu": other.mu})["mu"], units.spread / math.sqrt(other.parabola.precision)
            others[f"mu_{label}"] = (mu, sd, mu - Z * sd, mu + Z * sd)
        if space.stretches:
            rows |= self._anisotropy_rows()
        names = self.problem.model.reported_names(settings.names_for(self.problem.survey))
        return parameter_table(rows | others, settings.fixed).loc[[*names, *others]]

    @property
    def _anisotropy(self) -> Anisotropy:
        return Anisotropy(*(self.theta[name] for name in STRETCHES))

    @property
    def _ratio_is_at_a_limit(self) -> bool:
        space = self.problem.space
        return bool(set(space.stretches) & set(space.at_a_limit(self.point)))

    def _anisotropy_rows(self) -> dict[str, tuple[float, ...]]:
        at = [self.problem.space.names.index(name) for name in STRETCHES]
        rows = anisotropy_rows(self._anisotropy, self.covariance[np.ix_(at, at)], Z)
        if self._ratio_is_at_a_limit:
            return {name: (row[0], math.nan, math.nan, math.nan) for name, row in rows.items()}
        return rows

    def axis_range_errors(self) -> dict[str, float]:
        """The standard errors of the logarithms of the long and the short range, if anisotropy was estimated."""
        space = self.problem.space
        if not space.stretches or self._ratio_is_at_a_limit or "phi" in space.at_a_limit(self.point):
            return {}
        outwards = dict(zip(STRETCHES, directions(self._anisotropy)[0], strict=True))
        errors = {}
        for key, sign in ((LONG_RANGE_ERROR, 1), (SHORT_RANGE_ERROR, -1)):
            # Each is log phi, plus or minus half of log(ratio).
            slopes = np.array([1.0 if name == "phi" else sign * outwards.get(name, 0.0) / 2 for name in space.names])
            errors[key] = math.sqrt(slopes @ self.covariance @ slopes)
        return errors

    def converged(self, remedy: str) -> Finding:
        passed = self.shortfall < MOST_SHORTFALL
        return checked("search", passed, "", f"It did not settle on a maximum. {remedy}")

    def pinned_down(self, remedy: str) -> Finding:
        limited, theta = self.problem.space.at_a_limit(self.point), self.problem.units.to_user(self.theta)
        flat = [name for name, error in self.errors.items() if name not in (*limited, "mu") and error > FLAT]
        stretches = self.problem.space.stretches
        findings = [f"{name} ran to a limit ({theta[name]:.3g})." for name in limited if name not in stretches]
        findings += [f"The likelihood is nearly flat in {name}." for name in flat if name not in stretches]
        for name, coordinate in self.problem.space.coordinates.items():
            if (
                coordinate is LOG
                and name not in (*limited, *flat)
                and 2 * Z * self.errors[name] > math.log(WIDEST_FACTOR)
            ):
                factor = number_text(math.exp(2 * Z * self.errors[name]), digits=2)
                findings.append(f"The interval of {name} spans a factor of {factor}.")
        if self._ratio_is_at_a_limit:
            findings.append(f"The ratio of anisotropy ran to a limit ({self._anisotropy.ratio:.3g}).")
        elif set(stretches) & set(flat):
            findings.append("The likelihood is nearly flat in the anisotropy.")
        preference = self.problem.space.preference
        if preference in self.errors and "sigma2" in (*limited, *flat) and self.theta["sigma2"] < 0.1:
            findings.append(
                f"{preference} grows as sigma2 shrinks: the sites cluster, but the values hardly follow the clusters, "
                f"so the size of {preference} means nothing."
            )
        return checked("pinned-down", not findings, " ".join(findings), remedy)
