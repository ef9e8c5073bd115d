"""Responses whose mean is the inverse link of the predictor: counts, shares and amounts.

A subclass gives a log density that is concave in the predictor, with three derivatives, a distribution function and
draws. Predictors may have more axes than the rows, which come last.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.special import ndtr

from psdash.core.arrays import Array
from psdash.core.model.parameters import Theta
from psdash.core.model.responses.latent import LatentResponse, Normals, Tilted
from psdash.core.model.responses.observed import Observed
from psdash.core.numerics.concave import Window, bulk_of

# Keeps exp finite, far beyond any value that could be accepted.
HIGHEST_PREDICTOR = 200.0
PARAMETER_STEP = 1e-5
ROWS_AT_ONCE = 2000
_SCORES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(40)


class Derivatives(NamedTuple):
    """Each row's log density's derivatives by its predictor: the first, and minus the second and the third."""

    gradient: Array
    weight: Array
    weight_slope: Array


def bounded_exp(predictor: Array) -> Array:
    return np.exp(np.clip(predictor, -HIGHEST_PREDICTOR, HIGHEST_PREDICTOR))


@dataclass(frozen=True)
class LinkedResponse(LatentResponse):
    """`usual_effort` is the survey's median effort or trials. It is that of a new measurement, in maps and designs."""

    is_whole: ClassVar[bool] = True
    takes_zero: ClassVar[bool] = True

    usual_effort: float = 1.0

    @abstractmethod
    def log_kernel(self, observed: Observed, predictor: Array, theta: Theta) -> Array:
        """Each row's log density, less its `constants`."""

    @abstractmethod
    def derivatives(self, observed: Observed, predictor: Array, theta: Theta) -> Derivatives: ...

    @abstractmethod
    def cdf(self, observed: Observed, predictor: Array, theta: Theta) -> Array:
        """The chance of no more than each row's amount."""

    @abstractmethod
    def draw(self, efforts: Array, predictor: Array, theta: Theta, rng: np.random.Generator) -> Array:
        """A count or an amount for each predictor."""

    def rate(self, predictor: Array) -> Array:
        """The mean for one unit of effort."""
        return bounded_exp(predictor)

    def log_density(self, observed: Observed, predictor: Array, theta: Theta) -> Array:
        return self.constants(observed, theta) + self.log_kernel(observed, predictor, theta)

    def chance_of_zero(self, efforts: Array | float, prior: Normals, theta: Theta) -> Array:
        """The chance of finding nothing with this effort, if the predictor has this prior."""
        if not self.takes_zero:
            return np.zeros(len(prior.mean))
        nothing = Observed(np.zeros(1), np.asarray(efforts), np.zeros(1))
        return np.minimum(_expected(lambda at: np.exp(self.log_kernel(nothing, at, theta)), prior), 1)

    def information(self, effort: Array, predictor: Array, theta: Theta) -> Array:
        """Fisher's, of one measurement. Where the weight is linear in the amount, it is the weight at the mean."""
        return self.derivatives(Observed(effort * self.rate(predictor), effort, np.zeros(1)), predictor, theta).weight

    def reading_variance(self, prior: Normals, theta: Theta) -> Array:
        """The noise of a Gaussian reading of the predictor that would teach as much as a usual measurement.

        A measurement's Fisher information depends on the predictor. So the share of the prior's variance that it
        would leave is averaged over three points of the prior, and the reading is the one that leaves as much.
        """
        sd, effort = np.sqrt(prior.variance), np.asarray(self.usual_effort)
        left = np.zeros(len(sd))
        for score, share in ((-(3**0.5), 1 / 6), (0, 2 / 3), (3**0.5, 1 / 6)):
            left += share / (1 + prior.variance * self.information(effort, prior.mean + score * sd, theta))
        return prior.variance * left / np.maximum(1 - left, 1e-12)

    def tilted(self, observed: Observed, prior: Normals, theta: Theta) -> Tilted:
        def of_part(part: Observed, own: Normals) -> tuple[Array, ...]:
            window = self._window(part, own, theta)
            return window.log_mass - np.log(2 * np.pi * own.variance) / 2, *window.moments()

        return Tilted(*_in_parts(of_part, observed, prior))

    def tilted_slopes(self, observed: Observed, prior: Normals, theta: Theta) -> dict[str, float]:
        if not self.own_parameters:
            return {}

        def of_part(part: Observed, own: Normals) -> tuple[Array, ...]:
            window = self._window(part, own, theta)
            slopes = self.own_slopes(
                lambda at: self.constants(part, at) + window.mean_of(self.log_kernel(part, window.nodes, at)), theta
            )
            return tuple(np.array([slope]) for slope in slopes.values())

        summed = (float(each.sum()) for each in _in_parts(of_part, observed, prior))
        return dict(zip((each.name for each in self.own_parameters), summed, strict=True))

    def own_slopes(self, of_rows: Callable[[Theta], Array], theta: Theta) -> dict[str, float]:
        """The derivatives of a sum over rows by each of `own_parameters`, from central differences."""
        slopes = {}
        for parameter in self.own_parameters:
            name, step = parameter.name, PARAMETER_STEP * theta[parameter.name]
            above, below = (of_rows({**theta, name: theta[name] + sign * step}) for sign in (1, -1))
            slopes[name] = float(np.sum(above - below)) / (2 * step)
        return slopes

    def chances_below(self, observed: Observed, prior: Normals, theta: Theta) -> tuple[Array, Array]:
        def of_part(part: Observed, own: Normals) -> tuple[Array, ...]:
            # The distribution function falls from 1 to 0 within the window, unless the prior ends first.
            window = self._window(part, own, theta)
            edges = ndtr(((window.nodes[1:] + window.nodes[:-1]) / 2 - own.mean) / np.sqrt(own.variance))
            at_most = np.sum(np.diff(edges, axis=0, prepend=0, append=1) * self.cdf(part, window.nodes, theta), axis=0)
            log_mass = window.log_mass - np.log(2 * np.pi * own.variance) / 2 + self.constants(part, theta)
            atom = np.exp(np.where(self.is_whole | (part.amounts == 0), log_mass, -np.inf))
            at_most = np.clip(np.where(part.amounts == 0, atom, at_most), atom, 1)
            return np.maximum(at_most - atom, 0), at_most

        below, at_most = _in_parts(of_part, observed, prior)
        return below, at_most

    def _window(self, observed: Observed, prior: Normals, theta: Theta) -> Window:
        def log_product(at: Array) -> Array:
            return self.log_kernel(observed, at, theta) - (at - prior.mean) ** 2 / (2 * prior.variance)

        def slopes(at: Array) -> tuple[Array, Array]:
            gradient, weight, _ = self.derivatives(observed, at, theta)
            return gradient - (at - prior.mean) / prior.variance, weight + 1 / prior.variance

        return bulk_of(log_product, slopes, prior.mean, np.sqrt(prior.variance))


@dataclass(frozen=True)
class ScatteredResponse(LinkedResponse):
    """The ground itself scatters about the predictor's mean, as it does by the nugget.

    A `local` value is what one sample of the usual effort holds, per unit of effort, without any error of counting.
    """

    @abstractmethod
    def local_variance(self, rate: Array, theta: Theta) -> Array:
        """The variance of a local value whose mean is `rate`."""

    @abstractmethod
    def local_survival(self, limit: float, predictor: Array, theta: Theta) -> Array:
        """The chance that a local value is above the limit."""

    @abstractmethod
    def draw_local(self, predictor: Array, theta: Theta, rng: np.random.Generator) -> Array: ...


def _expected(function: Callable[[Array], Array], prior: Normals) -> Array:
    """The mean of a smooth function of a normal variable, by Gauss-Hermite quadrature."""
    return _WEIGHTS @ function(prior.mean + np.sqrt(prior.variance) * _SCORES[:, None]) / _WEIGHTS.sum()


def _in_parts(
    of_part: Callable[[Observed, Normals], tuple[Array, ...]], observed: Observed, prior: Normals
) -> list[Array]:
    """Rows go a few at a time, so that their nodes stay in the processor's cache."""
    parts = [slice(start, start + ROWS_AT_ONCE) for start in range(0, len(prior.mean), ROWS_AT_ONCE)]
    found = [of_part(observed.part(rows), Normals(prior.mean[rows], prior.variance[rows])) for rows in parts]
    return [np.concatenate(each) for each in zip(*found, strict=True)]
