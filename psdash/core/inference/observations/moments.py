"""Expectation propagation (Minka, 2001; Rasmussen and Williams, 2006, 3.6), with every row updated at once.

A row's `cavity` is what all the other evidence says of its predictor. Its reading is chosen so that the cavity times
the reading has the mean and the variance of the cavity times the row's true likelihood. When that holds for all rows,

    log f(y) = log f(readings) + the sum over rows of [log f(y | cavity) - log f(reading | cavity)]

is stationary in the readings. So its gradient is that of a Gaussian likelihood whose readings are held.
"""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.survey import Sites
from psdash.core.inference.given_values import GivenValues, GivenValuesAnyMean, LeftOutTerms
from psdash.core.inference.observations.rows import LEAST_NOISE, MOST_NOISE, Pooled, RowReadings, Rows, log_normal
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
    pull: Array  # the precision times the mean

    @classmethod
    def of(cls, mean: Array, variance: Array) -> "Natural":
        return cls(1 / variance, mean / variance)


class Matched(Generic[Given]):
    """Some readings, with how far they are from matching the rows' moments. `given` has conditioned on them."""

    def __init__(self, rows: Rows, theta: Theta, pooled: Pooled, given: Given, cavity: Normals) -> None:
        self._rows, self._theta, self._pooled, self.cavity = rows, theta, pooled, cavity
        self.given: Given = given
        self.readings, self._tilted = pooled.readings, rows.tilted(cavity, theta)

    @property
    def better_readings(self) -> RowReadings:
        cavity, tilted = self.cavity, self._tilted
        gain = np.maximum(cavity.variance - tilted.variance, cavity.variance**2 / MOST_NOISE)
        noise = np.maximum(tilted.variance * cavity.variance / gain, LEAST_NOISE)
        return RowReadings(cavity.mean + (tilted.mean - cavity.mean) * (1 + noise / cavity.variance), noise)

    @property
    def mismatch(self) -> float:
        """Roughly how far the log-likelihood is from its value at matched moments."""
        (values, noise), cavity, tilted = self.readings, self.cavity, self._tilted
        share = cavity.variance / (cavity.variance + noise)
        mean, variance = cavity.mean + share * (values - cavity.mean), share * noise
        is_open = tilted.variance > 0
        terms = (tilted.mean - mean) ** 2 / variance + (tilted.variance / variance - 1) ** 2 / 2
        return float(terms[is_open].sum() / 2)

    @property
    def log_likelihood(self) -> float:
        rows = self._rows
        of_rows = self._tilted.log_mass + rows.response.constants(rows.observed, self._theta)
        of_rows -= log_normal(self.readings, *self.cavity)
        return self.given.log_likelihood + self._pooled.log_density_within_sites + float(of_rows.sum())

    def gradient(self: "Matched[GivenValues]", slopes: Slopes | None = None) -> dict[str, float]:
        """`slopes` are as for `GivenValues.gradient`."""
        slopes = slopes or self.given.conditioning.slopes(self.given.residuals)
        weights, precisions = self._pooled.left_out(self.given.left_out_by(slopes))
        by_tau2 = float(weights @ weights - precisions.sum()) / 2
        return self.given.gradient(slopes) | {"tau2": by_tau2} | self._rows.tilted_slopes(self.cavity, self._theta)

    def counting(self: "Matched[GivenValues]", slopes: Slopes) -> "tuple[Matched[GivenValues], Natural]":
        """These readings given further evidence, such as the sites' places; and what that adds to each cavity.

        `slopes` are those of the log evidence of both together.
        """
        alone, joint = (_cavity(self._pooled, each) for each in (self.given.left_out(), self.given.left_out_by(slopes)))
        joint = Normals(joint.mean, np.clip(joint.variance, alone.variance / 100, 2 * alone.variance))
        added = Natural(*np.subtract(Natural.of(*joint), Natural.of(*alone)))
        return Matched(self._rows, self._theta, self._pooled, self.given, joint), added


def _cavity(pooled: Pooled, of_sites: LeftOutTerms) -> Normals:
    (values, noise), (weights, precisions) = pooled.readings, pooled.left_out(of_sites)
    precisions = np.maximum(precisions, 1e-3 / (noise + MOST_NOISE))
    return Normals(values - weights / precisions, np.maximum(1 / precisions - noise, LEAST_CAVITY))


def _with(cavity: Normals, added: Natural) -> Normals:
    own = Natural.of(*cavity)
    variance = 1 / np.maximum(own.precision + added.precision, own.precision / 2)
    return Normals((own.pull + added.pull) * variance, variance)


def matched_moments(
    rows: Rows,
    theta: Theta,
    condition: Callable[[Sites], Given],
    readings: RowReadings,
    tolerance: float,
    most_sweeps: int = MOST_SWEEPS,
    added: Natural | None = None,
) -> Matched[Given]:
    """Improves the readings until their `mismatch` is within the tolerance. `added` is further evidence on each row."""
    accelerator = Anderson()
    for sweep in range(1, most_sweeps + 1):
        pooled = Pooled(rows, readings, theta["tau2"])
        given = condition(pooled.sites)
        cavity = _cavity(pooled, given.left_out())
        matched = Matched(rows, theta, pooled, given, cavity if added is None else _with(cavity, added))
        mismatch = matched.mismatch
        if not np.isfinite(mismatch):
            raise np.linalg.LinAlgError("The rows' moments could not be matched.")
        if mismatch <= tolerance or sweep == most_sweeps:
            break
        readings = _next_readings(matched, accelerator, mismatch)
    return matched


def _next_readings(matched: Matched[Given], accelerator: Anderson, mismatch: float) -> RowReadings:
    better = matched.better_readings
    now, wanted = np.array(Natural.of(*matched.readings)), np.array(Natural.of(*better))
    is_open = better.noise > LEAST_NOISE
    # In these units a change of a reading moves its row's posterior by about as many sds.
    variance = 1 / (1 / matched.cavity.variance + wanted[0])
    centre = variance * (matched.cavity.mean / matched.cavity.variance + wanted[1])
    change = wanted - now
    errors = np.array([change[0] * variance, (change[1] - centre * change[0]) * np.sqrt(variance)]) * is_open
    precision, pull = accelerator.next(now, change, errors.ravel(), mismatch)
    is_sound = is_open & (precision > wanted[0] / 10)
    noise = np.where(is_sound, 1 / np.where(is_sound, precision, 1), better.noise)
    return RowReadings(np.where(is_sound, pull * noise, better.values), noise)
