"""How local values scatter about their mean, under the negative binomial, the Gamma, the Tweedie and the two-part.

The chance that a local value passes a limit rises from 0 to 1 with the predictor. So it is as if the predictor had to
pass a threshold that is itself random, and that threshold's quantiles are all that has to be worked out.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

from psdash.core.arrays import Array
from psdash.core.data.transforms import Transform
from psdash.core.model.parameters import Theta
from psdash.core.model.responses.latent import Normals
from psdash.core.model.responses.linked import ScatteredResponse

KNOTS, LEVELS, WIDEST = 161, 64, 60.0
# Chances nearer than this to 0 or to 1 are lost in rounding.
LEAST_CHANCE = 1e-12

_SCORES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(16)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


@dataclass(frozen=True)
class Scatter:
    response: ScatteredResponse
    parameters: tuple[tuple[str, float], ...]

    @classmethod
    def of(cls, response: ScatteredResponse, theta: Theta) -> "Scatter":
        return cls(response, tuple((each.name, float(theta[each.name])) for each in response.own_parameters))

    @classmethod
    def typical(cls, weights: Array, many: "list[Scatter]") -> "Scatter":
        """One whose parameters are the geometric means of theirs."""
        means = np.exp(weights @ np.log([[value for _, value in each.parameters] for each in many]))
        return cls.of(many[0].response, dict(zip(many[0].theta, means, strict=True)))

    @property
    def theta(self) -> dict[str, float]:
        return dict(self.parameters)

    def variance(self, predictor: Normals, transform: Transform) -> Array:
        """What it adds to the variance of the local mean, which is `transform` undone."""
        rates = transform.inverse(predictor.mean + np.sqrt(predictor.variance) * _SCORES[:, None])
        return _WEIGHTS @ self.response.local_variance(rates, self.theta)

    def draw(self, predictor: Array, rng: np.random.Generator) -> Array:
        return self.response.draw_local(predictor, self.theta, rng)

    def exceedance(self, cut: float, predictor: Normals) -> Array:
        """The chance that a local value is above exp(cut). The quadrature runs over the narrower of the two doubts."""
        knots, scores = _threshold(self, cut)
        mean, sd = np.broadcast_arrays(predictor.mean, np.sqrt(predictor.variance))
        low, high = np.interp([-1, 1], scores, knots)
        is_narrow, chances = sd < (high - low) / 2, np.empty(len(mean))
        nodes = mean[is_narrow] + sd[is_narrow] * _SCORES[:, None]
        chances[is_narrow] = _WEIGHTS @ ndtr(np.interp(nodes, knots, scores))
        thresholds = np.interp(_SCORES, scores, knots)[:, None]
        chances[~is_narrow] = _WEIGHTS @ ndtr((mean[~is_narrow] - thresholds) / sd[~is_narrow])
        return chances

    def exceedance_given(self, cut: float, signal: Array, nugget: float) -> Array:
        """The chance that a local value passes the cut, for very many values of the signal, each known exactly."""
        grid = np.linspace(signal.min(), signal.max(), 4 * KNOTS)
        return np.interp(signal, grid, self.exceedance(cut, Normals(grid, np.asarray(nugget))))

    def log_quantiles(self, probabilities: tuple[float, ...], predictor: Normals) -> list[Array]:
        """The logs of a local value's quantiles, from its chances of passing a ladder of limits. Below that it is 0."""
        sd, cv = np.sqrt(predictor.variance), float(np.sqrt(self.response.local_variance(np.ones(()), self.theta)))
        lowest = np.min(predictor.mean + (ndtri(min(probabilities)) - 1) * sd) - min(3 + 5 * cv**2, 20)
        highest = np.max(predictor.mean + predictor.variance / 2) - np.log1p(-max(probabilities))  # Markov's bound
        cuts, places = np.linspace(lowest, highest, LEVELS), np.arange(len(sd))
        below = -_normal_scores(np.array([self.exceedance(cut, predictor) for cut in cuts]))
        found = []
        for score in ndtri(probabilities):
            rung = np.clip(np.sum(below < score, axis=0), 1, LEVELS - 1)
            under, over = below[rung - 1, places], below[rung, places]
            share = np.clip((score - under) / np.maximum(over - under, LEAST_CHANCE), 0, 1)
            found.append(np.where(below[0] < score, cuts[rung - 1] + share * (cuts[1] - cuts[0]), -np.inf))
        return found


def lift(scatter: Scatter | None, nugget: float) -> float:
    """What the nugget adds to the log of the mean, where that must count even in the signal.

    Data can hardly tell a nugget from the family's own scatter, so a mean without it would be arbitrary.
    """
    return nugget / 2 if scatter else 0.0


def _normal_scores(chances: Array) -> Array:
    return ndtri(np.clip(chances, LEAST_CHANCE, 1 - LEAST_CHANCE))


@lru_cache(512)
def _threshold(scatter: Scatter, cut: float) -> tuple[Array, Array]:
    """Predictors, closest together near the cut, and the normal score of the chance of passing it at each."""
    knots = cut + WIDEST * np.sinh(np.linspace(-7, 7, KNOTS)) / np.sinh(7)
    chances = scatter.response.local_survival(np.exp(cut), knots, scatter.theta)
    return knots, np.maximum.accumulate(_normal_scores(chances))
