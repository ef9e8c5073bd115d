"""A maximum likelihood estimate, with its standard errors, intervals and checks."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtri

from psdash.core.arrays import Array
from psdash.core.inference.likelihood.problem import Problem
from psdash.core.inference.mcmc.convergence import parameter_table
from psdash.core.numerics.optimise import covariance_from
from psdash.core.posterior.fit import Check
from psdash.core.settings.base import Settings

Z = ndtri(0.975)
# A standard error this large on the log scale means an interval of more than three orders of magnitude.
FLAT = 2.0
MOST_SHORTFALL = 0.01


@dataclass(frozen=True, eq=False)
class Estimate:
    """In the search's coordinates and standard units."""

    problem: Problem
    point: Array
    log_likelihood: float
    gradient: Array
    information: Array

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
        """Wald's, in the parameter's own coordinate."""
        space = self.problem.space
        x, margin = self.point[space.names.index(name)], Z * min(self.errors[name], 300)
        ends = space.value(name, x - margin), space.value(name, x + margin)
        through_zero = name == "tau2" and space.value(name, 0) == 0 and abs(x) < margin
        return 0.0 if through_zero else min(ends), max(ends)

    def table(self, settings: Settings, beta_interval: tuple[float, float] | None = None) -> pd.DataFrame:
        """In the user's units. A parameter at a limit has no standard error."""
        space, units = self.problem.space, self.problem.units
        jacobian, limited, rows = space.jacobian(self.point), space.at_a_limit(self.point), {}
        for name, variance in zip(space.names, np.diag(jacobian @ self.covariance @ jacobian.T), strict=True):
            ends = beta_interval if beta_interval and name == "beta" else self.interval(name)
            if name == "mu":  # its coordinate is the mean at the covariates' centres
                ends = (self.theta[name] - Z * math.sqrt(variance), self.theta[name] + Z * math.sqrt(variance))
            figures = (math.nan,) * 3 if name in limited else (math.sqrt(variance), *ends)
            shift, scale = units.shift_and_scale(name)
            rows[name] = tuple(scale * np.array([self.theta[name], *figures]) + [shift, 0, shift, shift])
        others = {}
        for label, other in self.problem.at(self.point).others.items():
            mu, sd = units.to_user({"mu": other.mu})["mu"], units.spread / math.sqrt(other.gaussian.precision)
            others[f"mu_{label}"] = (mu, sd, mu - Z * sd, mu + Z * sd)
        return parameter_table(rows | others, settings.fixed).loc[[*settings.names_for(self.problem.survey), *others]]

    def converged(self, remedy: str) -> Check:
        passed = self.shortfall < MOST_SHORTFALL
        return Check.of("The search converged", passed, "", f"It did not settle on a maximum. {remedy}")

    def pinned_down(self, remedy: str) -> Check:
        limited, theta = self.problem.space.at_a_limit(self.point), self.problem.units.to_user(self.theta)
        flat = [name for name, error in self.errors.items() if name not in (*limited, "mu") and error > FLAT]
        findings = [f"{name} ran to a limit ({theta[name]:.3g})." for name in limited]
        findings += [f"The likelihood is nearly flat in {name}." for name in flat]
        if "beta" in self.errors and "sigma2" in (*limited, *flat) and self.theta["sigma2"] < 0.1:
            findings.append(
                "beta grows as sigma2 shrinks: the sites cluster, but the values hardly follow the clusters, so the "
                "size of beta means nothing."
            )
        return Check.of("The data pin down every parameter", not findings, " ".join(findings), remedy)
