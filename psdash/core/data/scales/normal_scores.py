"""Normal scores: the transform that makes the values' own histogram normal.

It joins knots, each a quantile of the values and its normal score, by straight lines. Beyond the outer knots it goes on
with the slope that it has between each of them and the nearer quartile. For values that are never negative, the lines
are straight on their Box-Cox scale, so the upper tail keeps their skew and the lower one stops at zero.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import ndtr, ndtri

from psdash.core.arrays import Array
from psdash.core.data.scales.box_cox import box_cox, estimated_power
from psdash.core.data.scales.tabulated import TabulatedMoments
from psdash.core.data.transforms import IDENTITY, Transform

NORMAL_SCORE = "normal-score"
KNOTS = 41
QUARTILE = float(ndtri(0.75))
# No Gaussian in a fit reaches this score, so two knots out there make the tails.
FAR = 1000.0
LEAST_PILE = 1e-9


def estimated_knots(values: Array) -> dict[str, Any]:
    scores = np.linspace(-1, 1, KNOTS) * ndtri(1 - 0.5 / len(values))
    quantiles = np.quantile(values, ndtr(scores), method="hazen")
    quantiles[[0, -1]] = values.min(), values.max()
    power = estimated_power(values) if values.min() >= 0 else None
    return {"power": power, "scores": scores.tolist(), "values": quantiles.tolist()}


def normal_scores(knots: Mapping[str, Any]) -> Transform:
    values = np.array(knots["values"], float)
    base = IDENTITY if knots["power"] is None else box_cox(knots["power"], values)
    lines = _Lines(base, np.array(knots["scores"], float), values)
    moments = TabulatedMoments(lines.inverse, 0.0, 1.0)
    return Transform(
        NORMAL_SCORE,
        lines.forward,
        lines.inverse,
        moments,
        base.accepts,
        base.refused,
        moments.mean,
        lines.along_flat,
        base,
    )


class _Lines:
    def __init__(self, base: Transform, scores: Array, values: Array) -> None:
        heights = base.forward(values)
        quartiles = np.interp([-QUARTILE, QUARTILE], scores, heights)
        slopes = np.abs(heights[[0, -1]] - quartiles) / max(scores[-1] - QUARTILE, QUARTILE)
        slopes[slopes == 0] = np.ptp(heights) / np.ptp(scores)  # a pile of equal values reaches past the quartile
        ends = heights[[0, -1]] + slopes * [-1, 1] * (FAR - scores[-1])
        self._base, self._scores, self._heights = base, np.r_[-FAR, scores, FAR], np.r_[ends[0], heights, ends[1]]

    def inverse(self, scores: Array) -> Array:
        return self._base.inverse(np.interp(scores, self._scores, self._heights))

    def _range(self, values: Array) -> tuple[Array, Array]:
        """The lowest and the highest score of each value. They differ where many values are equal, such as zeros."""
        heights = self._base.forward(values)
        return np.interp(-heights, -self._heights[::-1], self._scores[::-1]), np.interp(
            heights, self._heights, self._scores
        )

    def along_flat(self, values: Array, shares: Array) -> Array:
        bottom, top = self._range(values)
        mass = ndtr(top) - ndtr(bottom)
        return np.where((mass > LEAST_PILE) & (shares < 1), ndtri(ndtr(bottom) + shares * mass), top)

    def forward(self, values: Array) -> Array:
        """Equal values get the mean of the normal distribution over their range."""
        bottom, top = self._range(values)
        mass = ndtr(top) - ndtr(bottom)
        mean = (stats.norm.pdf(bottom) - stats.norm.pdf(top)) / np.maximum(mass, LEAST_PILE)
        return np.where(mass > LEAST_PILE, mean, top)
