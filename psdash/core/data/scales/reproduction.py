"""Whether left-out predictions, taken back to the measured scale, reproduce the samples' own mean and shares.

A transform can make the residuals look normal and still get these wrong, and they are what a client asks about.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from psdash.core.arrays import Array
from psdash.core.data.transforms import Transform

# A gap counts if it is beyond chance at the 1% level, and is also large enough to matter.
STANDARD_ERRORS = 2.58
HARMLESS_SHARE_GAP, HARMLESS_MEAN_GAP_IN_SDS = 0.02, 0.05
# One huge prediction swells the standard error as much as the gap, so a gap this large counts whatever that says.
GROSS_MEAN_GAP_IN_SDS = 0.5


class Gap(NamedTuple):
    observed: float
    predicted: float
    standard_error: float
    is_off: bool


class LeftOut(NamedTuple):
    """Each site's value, and its mean and variance given all the others, on the scale of `transform`."""

    transform: Transform
    values: Array
    means: Array
    variances: Array

    def mean(self) -> Gap:
        return mean_gap(self.transform.inverse(self.values), self.transform.mean(self.means, self.variances))

    def share_above(self, limit: float) -> Gap:
        cut = self.transform.threshold(limit)
        chances = ndtr((self.means - cut) / np.sqrt(self.variances))
        # A value that equals the limit is not above it, whatever rounding has done to either.
        is_above = (self.values > cut) & ~np.isclose(self.values, cut, rtol=1e-12, atol=0)
        return share_gap(is_above, chances)


def mean_gap(measured: Array, expected: Array) -> Gap:
    gap = _gap(measured, expected, HARMLESS_MEAN_GAP_IN_SDS * measured.std())
    is_gross = not abs(gap.predicted - gap.observed) <= GROSS_MEAN_GAP_IN_SDS * measured.std()
    return gap._replace(is_off=gap.is_off or bool(is_gross))


def share_gap(happened: Array, chances: Array) -> Gap:
    least_error = np.sqrt(np.sum(chances * (1 - chances))) / len(chances)
    return _gap(happened.astype(float), chances, HARMLESS_SHARE_GAP, least_error)


def _gap(observed: Array, predicted: Array, harmless: float, least_error: float = 0.0) -> Gap:
    errors = predicted - observed
    standard_error = max(float(errors.std() / np.sqrt(len(errors))), least_error)
    is_off = abs(errors.mean()) > max(STANDARD_ERRORS * standard_error, harmless)
    return Gap(float(observed.mean()), float(predicted.mean()), standard_error, bool(is_off))
