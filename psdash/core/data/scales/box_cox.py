"""Box and Cox's (1964) transform, (y^power - 1) / power. A power of 0 is the log, 0.5 the root and 1 no change."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import optimize, special

from psdash.core.arrays import Array
from psdash.core.data.scales.tabulated import TabulatedMoments
from psdash.core.data.transforms import TRANSFORMS, Transform, is_not_negative

BOX_COX = "box-cox"
# Under a negative power, a Gaussian transformed back has no finite mean. Zeros need a power above zero.
LEAST_POWER, LEAST_POWER_WITH_ZEROS, MOST_POWER = 0.0, 0.1, 2.0
MOST_VALUES = 5000


def forward(power: float, values: Array) -> Array:
    return special.boxcox(values, power)


def inverse(power: float, modelled: Array) -> Array:
    """Anything below the image of zero stands for zero."""
    if power == 0:
        return np.exp(modelled)
    return np.maximum(1 + power * modelled, 0) ** (1 / power)


def box_cox(power: float, values: Array) -> Transform:
    if power == 0:
        return replace(TRANSFORMS["log"], name=BOX_COX)
    modelled = forward(power, values)
    undo = partial(inverse, power)
    moments = TabulatedMoments(undo, float(modelled.mean()), float(modelled.std()) or 1.0)
    return Transform(BOX_COX, partial(forward, power), undo, moments, is_not_negative, "below zero", moments.mean)


def estimated_power(values: Array) -> float:
    """The power with the highest normal likelihood, to two decimals. No value may be negative."""
    if len(values) > MOST_VALUES:
        values = np.quantile(values, (np.arange(MOST_VALUES) + 0.5) / MOST_VALUES, method="inverted_cdf")
    if len(np.unique(values[values > 0])) < 2:
        return 1.0
    bounds = LEAST_POWER if values.min() > 0 else LEAST_POWER_WITH_ZEROS, MOST_POWER
    best = optimize.minimize_scalar(
        lambda power: -log_likelihood(power, values), bounds=bounds, method="bounded", options={"xatol": 1e-3}
    )
    return round(float(best.x), 2)


def log_likelihood(power: float, values: Array) -> float:
    """The values' normal log-likelihood under a power, with its Jacobian, up to a term that is the same for all powers.

    Zeros count as censored at half the least other value, since their own Jacobian is infinite.
    """
    positive, zeros = values[values > 0], int(np.sum(values == 0))
    unit = np.exp(np.log(positive).mean())  # with a geometric mean of 1, the Jacobian drops out
    modelled = forward(power, positive / unit)
    mean, sd, count = modelled.mean(), modelled.std(), len(positive)
    if not zeros:
        return float(-count * (np.log(sd) + 0.5))
    limit = (forward(power, positive.min() / 2 / unit) - mean) / sd

    def loss(point: Array) -> float:
        """Minus the log-likelihood, with the positive values' own mean shifted and their sd stretched."""
        shift, stretch = point[0], np.exp(point[1])
        of_positives = count * (point[1] + (1 + shift**2) / (2 * stretch**2))
        return float(of_positives - zeros * special.log_ndtr((limit - shift) / stretch))

    return float(-count * np.log(sd) - optimize.minimize(loss, np.zeros(2)).fun)
