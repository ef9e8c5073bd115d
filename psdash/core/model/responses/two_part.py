"""Amounts with zeros in two parts: whether anything is found, and how much if so. It is a delta-Gamma model.

The mean is effort * exp(predictor), as in Thorson's (2018) Poisson-link form, and one field drives both parts:

    groups ~ Poisson((mean / group_size)^0.8), and something is found if there is a group
    amount ~ Gamma(shape), with the mean `mean` / P(found), if something is found

The Tweedie ties the spread of the amounts to how fast the zeros set in. Here they are apart, so amounts that are seldom
small do not need a field of huge variance to make their zeros.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincc, gammaln

from psdash.core.arrays import Array
from psdash.core.model.parameters import GROUP_SIZE, SHAPE, Theta
from psdash.core.model.responses.linked import Derivatives, ScatteredResponse, bounded_exp
from psdash.core.model.responses.observed import Observed

# The log density is concave in the predictor, as the fitting needs, only for a power of up to 0.81.
POWER = 0.8


@dataclass(frozen=True)
class TwoPartResponse(ScatteredResponse):
    name = "two-part"
    own_parameters = SHAPE, GROUP_SIZE
    is_whole = False

    def constants(self, observed: Observed, theta: Theta) -> Array:
        shape, amounts = theta["shape"], np.where(observed.amounts > 0, observed.amounts, 1)
        return (observed.amounts > 0) * (shape * np.log(shape * amounts) - np.log(amounts) - gammaln(shape))

    def log_kernel(self, observed: Observed, predictor: Array, theta: Theta) -> Array:
        mean = observed.efforts * bounded_exp(predictor)
        groups, found = _groups_and_chance(mean, theta)
        of_amount = np.log(found) - theta["shape"] * (np.log(mean / found) + observed.amounts * found / mean)
        return np.where(observed.amounts > 0, of_amount, -groups)

    def derivatives(self, observed: Observed, predictor: Array, theta: Theta) -> Derivatives:
        """With q = log P(found), u = log(mean) - q and z = amount / exp(u), the kernel is q - shape (u + z)."""
        mean, shape = observed.efforts * bounded_exp(predictor), theta["shape"]
        groups, found = _groups_and_chance(mean, theta)
        q1, q2, q3 = _slopes_of_log_chance(groups, found)
        u1, z = 1 - q1, observed.amounts * found / mean
        of_amount = (
            q1 + shape * u1 * (z - 1),
            -q2 + shape * (q2 * (z - 1) + u1**2 * z),
            -q3 + shape * (q3 * (z - 1) - 3 * u1 * q2 * z - u1**3 * z),
        )
        of_zero = -POWER * groups, POWER**2 * groups, POWER**3 * groups
        return Derivatives(*(np.where(observed.amounts > 0, *pair) for pair in zip(of_amount, of_zero, strict=True)))

    def information(self, effort: Array, predictor: Array, theta: Theta) -> Array:
        groups, found = _groups_and_chance(effort * bounded_exp(predictor), theta)
        q1, q2, _ = _slopes_of_log_chance(groups, found)
        return (1 - found) * POWER**2 * groups + found * (theta["shape"] * (1 - q1) ** 2 - q2)

    def cdf(self, observed: Observed, predictor: Array, theta: Theta) -> Array:
        return 1 - _survival(observed.amounts, observed.efforts * bounded_exp(predictor), theta)

    def draw(self, efforts: Array, predictor: Array, theta: Theta, rng: np.random.Generator) -> Array:
        mean = efforts * bounded_exp(predictor)
        found = _groups_and_chance(mean, theta)[1]
        return (rng.random(np.shape(mean)) < found) * rng.gamma(theta["shape"], mean / found / theta["shape"])

    def local_variance(self, rate: Array, theta: Theta) -> Array:
        found = _groups_and_chance(self.usual_effort * rate, theta)[1]
        return rate**2 * ((1 + 1 / theta["shape"]) / found - 1)

    def local_survival(self, limit: float, predictor: Array, theta: Theta) -> Array:
        return _survival(np.asarray(self.usual_effort * limit), self.usual_effort * bounded_exp(predictor), theta)

    def draw_local(self, predictor: Array, theta: Theta, rng: np.random.Generator) -> Array:
        return self.draw(np.asarray(self.usual_effort), predictor, theta, rng) / self.usual_effort


def _groups_and_chance(mean: Array, theta: Theta) -> tuple[Array, Array]:
    """The expected number of groups, and the chance of at least one."""
    groups = (mean / theta["group_size"]) ** POWER + 1e-300
    return groups, -np.expm1(-groups)


def _slopes_of_log_chance(groups: Array, found: Array) -> tuple[Array, Array, Array]:
    """The first three derivatives of log P(found) by the predictor."""
    first = groups * np.exp(-groups) / found
    second = first * (1 - groups - first)
    third = second * (1 - groups - first) - first * (groups + second)
    return POWER * first, POWER**2 * second, POWER**3 * third


def _survival(amounts: Array, mean: Array, theta: Theta) -> Array:
    found = _groups_and_chance(mean, theta)[1]
    return found * gammaincc(theta["shape"], theta["shape"] * amounts * found / mean)
