"""Ordinary kriging, with parameters by maximum likelihood. It takes the sites as given."""

import itertools
import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtri

from psdash.core.arrays import Array
from psdash.core.data.survey import Survey
from psdash.core.methods.convergence import parameter_table
from psdash.core.methods.method import Method, Progress, Steps
from psdash.core.methods.range_check import range_check
from psdash.core.methods.settings import Settings
from psdash.core.model.field import ConditionalField
from psdash.core.model.gaussian import gaussian_likelihood
from psdash.core.model.parameters import StandardUnits, diameter
from psdash.core.parallel import as_steps
from psdash.core.posterior.fit import Check, Fit

# The search is over log(value + offset), which for the nugget reaches zero at a finite bound.
OFFSETS = {"tau2": 1e-3, "sigma2": 0.0, "phi": 0.0}
USUAL_EVALUATIONS = 120
# A standard error this large on the log scale means an interval of more than three orders of magnitude.
FLAT = 2.0


class _Problem:
    """The log-likelihood in standard units, over the free covariance parameters."""

    def __init__(self, survey: Survey, settings: Settings, report: Callable[[Progress], None]) -> None:
        self.units = StandardUnits.of(survey)
        self.sites = self.units.sites(survey)
        self.fixed = self.units.to_standard(settings.fixed)
        self.kappa, self.report = settings.kappa, report
        self.names = [name for name in OFFSETS if name not in self.fixed]
        self.offsets = np.array([OFFSETS[name] for name in self.names])
        self.size = diameter(self.sites.places) / math.sqrt(2 * self.kappa)
        least_nugget = 1e-12 if self.sites.scatter else 0.0
        limits = {"tau2": (least_nugget, 10.0), "sigma2": (1e-4, 1e4), "phi": (1e-4 * self.size, 20 * self.size)}
        self.limits = np.reshape([limits[name] for name in self.names], (-1, 2))
        self.best: tuple[float, dict[str, float]] = (-math.inf, {})
        self.path: list[dict[str, float]] = []

    def evaluate(self, values: Array, mu: float | None = None) -> float:
        """mu takes its best value unless it is fixed or given."""
        theta = self.fixed | dict(zip(self.names, values, strict=True))
        likelihood = gaussian_likelihood(self.sites, theta, self.kappa)
        theta["mu"] = self.fixed.get("mu", likelihood.best_mu) if mu is None else mu
        self.best = max(self.best, (likelihood.at(theta["mu"]), theta), key=lambda pair: pair[0])
        self.path.append(self.units.to_user(self.best[1]))
        traces = {name: np.array([[step[name] for step in self.path]]) for name in ("mu", *self.names)}
        share = 1 - math.exp(-2 * len(self.path) / USUAL_EVALUATIONS)
        self.report(Progress(share, "Maximising the likelihood", np.arange(len(self.path)) + 1, traces))
        return likelihood.at(theta["mu"])

    def maximise(self) -> bool:
        """Whether the search converged. It starts from the best point at a short and at a long range."""
        if not self.names:
            return math.isfinite(self.evaluate(np.empty(0)))
        bounds = np.log(self.limits + self.offsets[:, None])

        def loss(point: Array) -> float:
            return -self.evaluate(np.where(point <= bounds[:, 0], self.limits[:, 0], np.exp(point) - self.offsets))

        converged = False
        for ranges in ((0.01, 0.03, 0.08), (0.2, 0.6)):
            guesses = [
                {"tau2": nugget, "sigma2": 1 - nugget, "phi": share * self.size}
                for share, nugget in itertools.product(ranges, (0.05, 0.5))
            ]
            start = min((np.log([guess[name] for name in self.names] + self.offsets) for guess in guesses), key=loss)
            result = minimize(loss, start, method="L-BFGS-B", bounds=bounds, options={"eps": 1e-6, "ftol": 1e-10})
            converged |= result.status != 1 and -result.fun >= self.best[0] - 1e-3
        return converged

    def at_a_bound(self, theta: dict[str, float]) -> list[str]:
        return [
            name
            for name, (low, high) in zip(self.names, self.limits, strict=True)
            if not low * 1.001 < theta[name] < high / 1.001
        ]

    def standard_errors(self, theta: dict[str, float]) -> dict[str, float]:
        """Of mu and of the logarithms of the rest, from the observed information. Those at a bound have none."""
        names = [name for name in ("mu", *self.names) if name not in (*self.fixed, *self.at_a_bound(theta))]

        def height(step: Array) -> float:
            steps = dict(zip(names, step, strict=True))
            values = np.array([theta[name] * math.exp(steps.get(name, 0)) for name in self.names])
            return self.evaluate(values, theta["mu"] + steps.get("mu", 0))

        information = -numerical_hessian(height, len(names))
        if len(names) and np.linalg.eigvalsh(information).min() <= 0:
            return {}
        return dict(zip(names, np.sqrt(np.diag(np.linalg.inv(information))), strict=True))


def numerical_hessian(function: Callable[[Array], float], size: int, step: float = 0.01) -> Array:
    """At the origin, by central differences."""
    centre = function(np.zeros(size))

    def curvature(direction: Array) -> float:
        return (function(step * direction) - 2 * centre + function(-step * direction)) / step**2

    axes = np.eye(size)
    hessian = np.diag([curvature(axis) for axis in axes]).reshape(size, size)
    for i, j in itertools.combinations(range(size), 2):
        hessian[i, j] = hessian[j, i] = (curvature(axes[i] + axes[j]) - hessian[i, i] - hessian[j, j]) / 2
    return hessian


def _wald_row(name: str, estimate: float, error: float) -> tuple[float, ...]:
    margin = ndtri(0.975) * error
    if name == "mu":
        return estimate, error, estimate - margin, estimate + margin
    with np.errstate(over="ignore"):
        return estimate, estimate * error, estimate * np.exp(-margin), estimate * np.exp(margin)


def _fit(survey: Survey, settings: Settings, report: Callable[[Progress], None]) -> Fit:
    problem = _Problem(survey, settings, report)
    converged = problem.maximise()
    peak, standard = problem.best
    errors = problem.standard_errors(standard)
    bounded = problem.at_a_bound(standard)
    flat = [name for name in problem.names if name not in bounded and errors.get(name, math.inf) > FLAT]
    errors["mu"] = errors.get("mu", math.nan) * problem.units.spread
    theta = problem.units.to_user(standard) | settings.fixed
    rows = {name: _wald_row(name, theta[name], errors.get(name, math.nan)) for name in settings.free}
    findings = [
        Check.of("The search converged", converged, "", "It did not settle on a maximum. Use 'bayes-kriging'."),
        Check.of(
            "The data pin down every parameter",
            not (bounded or flat),
            "",
            "".join(f"{name} ran to a limit ({theta[name]:.3g}). " for name in bounded)
            + "".join(f"The likelihood is nearly flat in {name}. " for name in flat)
            + "Kriging takes its estimates as known, so its intervals may be too narrow. Use 'bayes-kriging'.",
        ),
        range_check(survey, theta["phi"], settings.kappa),
    ]
    return Fit(
        "kriging",
        survey,
        settings.as_dict(),
        parameter_table(rows, settings.fixed).loc[list(settings.parameter_names)],
        [ConditionalField.given_values(survey.sites, theta, settings.kappa, "mu" in settings.free)],
        findings,
        log_likelihood=float(peak - survey.sites.counts.sum() * math.log(problem.units.spread)),
    )


def run(survey: Survey, settings: Settings) -> Steps:
    return as_steps(partial(_fit, survey, settings))


KRIGING = Method(
    name="kriging",
    when_to_pick="The usual map, as a baseline. It ignores how the sites were chosen.",
    settings=Settings,
    run=run,
    most_sites=5000,
    rough_seconds=lambda n: 1 + 3 * (n / 1000) ** 2.7,
    corrects_for_preference=False,
)
