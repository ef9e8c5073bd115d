"""The evidence of values that are not Gaussian, at one value of the parameters after another."""

from functools import partial

import numpy as np

from psdash.core.arrays import Array
from psdash.core.inference.given_values import GivenValues, GivenValuesAnyMean
from psdash.core.inference.observations.modes import AtTheMode
from psdash.core.inference.observations.moments import MOST_SWEEPS, Matched, Natural, matched_moments
from psdash.core.inference.observations.rows import PseudoObservations, Rows
from psdash.core.model.model import Model
from psdash.core.model.parameters import Theta
from psdash.core.solvers.conditioning import Conditioner

# On the link's scale; and in log-likelihood. A gradient is right to about the first, or the root of the second.
MODE_TOLERANCE, MOMENTS_TOLERANCE = 1e-6, 1e-9
# A map whose readings have this mismatch for each row is within a few thousandths of its sd.
MAP_TOLERANCE = 1e-5
# In standard units. It is as good as flat, yet keeps the effect of a category that has only zeros finite.
MEAN_PRIOR_SD = 10.0

RowEvidence = AtTheMode | Matched[GivenValues]


class RowLikelihood:
    """It remembers its last readings, from which the next are quickly found. So one thread at a time may use it."""

    def __init__(self, rows: Rows, model: Model, conditioner: Conditioner, looseness: float = 1.0) -> None:
        """A `looseness` above 1 leaves its gradients that many times less exact."""
        self.rows, self._model, self._conditioner, self._looseness = rows, model, conditioner, looseness
        self._mode: Array = rows.rough
        self.readings: PseudoObservations | None = None

    def at_the_mode(self, theta: Theta) -> AtTheMode:
        condition = partial(GivenValues, self._conditioner, model=self._model, theta=theta)
        guess, self._mode = self._mode, self.rows.rough  # a failure must not spoil the next start
        found = AtTheMode(self.rows, theta, condition, guess, self._looseness * MODE_TOLERANCE)
        self._mode, self.readings = found.mode, found.readings
        return found

    def matched(self, theta: Theta, tolerance: float = 0.0, added: Natural | None = None) -> Matched[GivenValues]:
        condition = partial(GivenValues, self._conditioner, model=self._model, theta=theta)
        start, self.readings = self.readings or self.rows.first_readings(theta), None
        tolerance = max(tolerance, self._looseness**2 * MOMENTS_TOLERANCE)
        found = matched_moments(self.rows, theta, condition, start, tolerance, added=added)
        self.readings = found.better_readings
        return found

    def with_any_mean(
        self, theta: Theta, mean_priors: Array, start: PseudoObservations | None = None, sweeps: int | None = None
    ) -> Matched[GivenValuesAnyMean]:
        """The mean is integrated out, as in a map. It changes nothing here, so many threads may call it at once.

        A fixed number of `sweeps` from one `start` makes the result a smooth function of the parameters.
        """
        condition = partial(
            GivenValuesAnyMean, self._conditioner, model=self._model, theta=theta, mean_priors=mean_priors
        )
        start = start or self.readings or self.rows.first_readings(theta)
        tolerance = 0.0 if sweeps else MAP_TOLERANCE * len(start.values)
        return matched_moments(self.rows, theta, condition, start, tolerance, sweeps or MOST_SWEEPS)


def vague_mean_priors(theta: Theta, names: list[str], fixed: Theta) -> Array:
    """Priors for mu and the coefficients, about their values in `theta`, as `GivenValuesAnyMean` takes them."""
    return np.array([(theta[name], 0.0 if name in fixed else MEAN_PRIOR_SD) for name in names]).T
