"""Expectation propagation (Minka, 2001; Rasmussen and Williams, 2006, 3.6), with every row updated at once.

A row's likelihood f(y | eta) is not Gaussian in its predictor eta. It is replaced by a *pseudo-observation*: a value
z = eta + N(0, s), which kriging can take. One sweep:

1. Krige, leaving each row out. That gives the row's *cavity* N(m, v): all that the other rows say of its eta.
2. Find the mean m' and the variance v' of the *tilted* distribution, which is the cavity times f(y | eta).
3. Choose the z and s under which the cavity has that same posterior:

       1 / s = 1 / v' - 1 / v,    z = m + (m' - m) (1 + s / v).

Once a sweep changes nothing, the moments are *matched*, and

    log f(y) = log f(z) + the sum over rows of [log f(y | cavity) - log f(z | cavity)]

is stationary in z and s. So its gradient is that of a Gaussian likelihood in which they are held.
"""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.sites import Sites
from psdash.core.inference.given_values import GivenValues, GivenValuesAnyMean, LeftOutTerms
from psdash.core.inference.observations.rows import (
    LEAST_NOISE,
    MOST_NOISE,
    Pooled,
    PseudoObservations,
    Rows,
    log_normal,
)
from psdash.core.model.parameters import Theta
from psdash.core.model.responses.latent import Normals
from psdash.core.numerics.fixed_point import Anderson
from psdash.core.solvers.conditioning import Slopes

Given = TypeVar("Given", GivenValues, GivenValuesAnyMean)

MOST_SWEEPS = 60
# In standard units. Rounding, or sparse algebra, can leave a cavity with no variance at all.
LEAST_CAVITY = 1e-7


class Natural(NamedTuple):
    """Normal evidence on each row, in the form in which independent evidence adds up."""

    precision: Array
    weighted_mean: Array  # the precision times the mean

    @classmethod
    def of(cls, mean: Array, variance: Array) -> "Natural":
        return cls(1 / variance, mean / variance)


class Matched(Generic[Given]):
    """The state after steps 1 and 2 of a sweep. `given` has conditioned on the pseudo-observations, `readings`."""

    def __init__(self, rows: Rows, theta: Theta, pooled: Pooled, given: Given, cavity: Normals) -> None:
        self._rows, self._theta, self._pooled, self.cavity = rows, theta, pooled, cavity
        self.given: Given = given
        self.readings, self._tilted = pooled.readings, rows.tilted(cavity, theta)

    @property
    def better_readings(self) -> PseudoObservations:
        """Step 3, with s kept between `LEAST_NOISE` and `MOST_NOISE`."""
        cavity, tilted = self.cavity, self._tilted
        gain = np.maximum(cavity.variance - tilted.variance, cavity.variance**2 / MOST_NOISE)
        noise = np.maximum(tilted.variance * cavity.variance / gain, LEAST_NOISE)
        return PseudoObservations(cavity.mean + (tilted.mean - cavity.mean) * (1 + noise / cavity.variance), noise)

    @property
    def mismatch(self) -> float:
        """Roughly how far the log-likelihood is from its value at matched moments.

        It is the Kullback-Leibler divergence of each row's posterior from its tilted moments, to second order.
        """
        (values, noise), cavity, tilted = self.readings, self.cavity, self._tilted
        share = cavity.variance / (cavity.variance + noise)
        mean, variance = cavity.mean + share * (values - cavity.mean), share * noise
        is_open = tilted.variance > 0
        terms = (tilted.mean - mean) ** 2 / variance + (tilted.variance / variance - 1) ** 2 / 2
        return float(terms[is_open].sum() / 2)

    @property
    def log_likelihood(self) -> float:
        """log f(y), by the formula above."""
        rows = self._rows
        of_rows = self._tilted.log_mass + rows.response.constants(rows.observed, self._theta)
        of_rows -= log_normal(self.readings, *self.cavity)
        return self.given.log_likelihood + self._pooled.log_density_within_sites + float(of_rows.sum())

    def gradient(self: "Matched[GivenValues]", slopes: Slopes | None = None) -> dict[str, float]:
        """The derivative of log f(y) by each parameter; or of the larger objective whose `slopes` are given."""
        slopes = slopes or self.given.conditioning.slopes(self.given.residuals)
        weights, precisions = self._pooled.left_out(self.given.left_out_by(slopes))
        by_tau2 = float(weights @ weights - precisions.sum()) / 2
        return self.given.gradient(slopes) | {"tau2": by_tau2} | self._rows.tilted_slopes(self.cavity, self._theta)

    def counting(self: "Matched[GivenValues]", slopes: Slopes) -> "tuple[Matched[GivenValues], Natural]":
        """This state with further evidence in its cavities, such as the sites' places; and what that adds to each.

        `slopes` are those of the log evidence of both together.
        """
        alone, joint = (_cavity(self._pooled, each) for each in (self.given.left_out(), self.given.left_out_by(slopes)))
        joint = Normals(joint.mean, np.clip(joint.variance, alone.variance / 100, 2 * alone.variance))
        added = Natural(*np.subtract(Natural.of(*joint), Natural.of(*alone)))
        return Matched(self._rows, self._theta, self._pooled, self.given, joint), added


def _cavity(pooled: Pooled, of_sites: LeftOutTerms) -> Normals:
    """Step 1: the leave-one-out distribution of each z, less its own noise s."""
    (values, noise), (weights, precisions) = pooled.readings, pooled.left_out(of_sites)
    precisions = np.maximum(precisions, 1e-3 / (noise + MOST_NOISE))
    return Normals(values - weights / precisions, np.maximum(1 / precisions - noise, LEAST_CAVITY))


def _with_further_evidence(cavity: Normals, added: Natural) -> Normals:
    """Evidence may be negative, as that of a non-Gaussian term can be. It is not let more than double a variance."""
    own = Natural.of(*cavity)
    variance = 1 / np.maximum(own.precision + added.precision, own.precision / 2)
    return Normals((own.weighted_mean + added.weighted_mean) * variance, variance)


def matched_moments(
    rows: Rows,
    theta: Theta,
    condition: Callable[[Sites], Given],
    readings: PseudoObservations,
    tolerance: float,
    most_sweeps: int = MOST_SWEEPS,
    added: Natural | None = None,
) -> Matched[Given]:
    """Sweeps from `readings` until the `mismatch` is within the tolerance. `added` is further evidence on each row."""
    accelerator = Anderson()
    for sweep in range(1, most_sweeps + 1):
        pooled = Pooled(rows, readings, theta["tau2"])
        given = condition(pooled.sites)
        cavity = _cavity(pooled, given.left_out())
        matched = Matched(
            rows, theta, pooled, given, cavity if added is None else _with_further_evidence(cavity, added)
        )
        mismatch = matched.mismatch
        if not np.isfinite(mismatch):
            raise np.linalg.LinAlgError("The rows' moments could not be matched.")
        if mismatch <= tolerance or sweep == most_sweeps:
            break
        readings = _next_readings(matched, accelerator, mismatch)
    return matched


def _next_readings(matched: Matched[Given], accelerator: Anderson, mismatch: float) -> PseudoObservations:
    """Step 3, sped up by Anderson's extrapolation in the natural parameters.

    Updating all rows at once converges slowly, or swings. A row keeps the plain update if it is known exactly, or if
    extrapolation would take away nine tenths of its precision.
    """
    better = matched.better_readings
    now, wanted = np.array(Natural.of(*matched.readings)), np.array(Natural.of(*better))
    is_open = better.noise > LEAST_NOISE
    # In these units a change of a reading moves its row's posterior by about as many sds.
    variance = 1 / (1 / matched.cavity.variance + wanted[0])
    centre = variance * (matched.cavity.mean / matched.cavity.variance + wanted[1])
    change = wanted - now
    errors = np.array([change[0] * variance, (change[1] - centre * change[0]) * np.sqrt(variance)]) * is_open
    precision, weighted_mean = accelerator.next(now, change, errors.ravel(), mismatch)
    is_sound = is_open & (precision > wanted[0] / 10)
    noise = np.where(is_sound, 1 / np.where(is_sound, precision, 1), better.noise)
    return PseudoObservations(np.where(is_sound, weighted_mean * noise, better.values), noise)
