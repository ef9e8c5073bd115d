"""What is averaged over an area: the value itself, or whether it passes a limit.

With `noise` each is what measurements would show, which scatter about the signal by the nugget. An area holds
endlessly many measurements, so that scatter is integrated out and never drawn. So is a family's own `scatter`, which
changes no mean.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import ndtr

from psdash.core.arrays import Array
from psdash.core.data.transforms import IDENTITY, Transform
from psdash.core.model.responses.latent import Normals
from psdash.core.posterior.scatter import Scatter, lift


@dataclass(frozen=True)
class Value:
    """The value after undoing `transform`."""

    transform: Transform
    noise: bool

    @property
    def is_the_signal(self) -> bool:
        return self.transform is IDENTITY

    def of_signal(self, signal: Array, nugget: float, scatter: Scatter | None = None) -> Array:
        if nugget and self._counts_the_nugget(scatter):
            return self.transform.mean(signal, np.asarray(nugget))
        return self.transform.inverse(signal)

    def expected(self, mean: Array, variance: Array, nugget: float, scatter: Scatter | None = None) -> Array:
        return self.transform.mean(mean, variance + self._counts_the_nugget(scatter) * nugget)

    def _counts_the_nugget(self, scatter: Scatter | None) -> bool:
        """Beside a family's own scatter it always counts: see `lift`."""
        return self.noise or scatter is not None

    @property
    def doubt(self) -> float:
        return self.transform.doubt

    def to_normal_scale(self, averages: Array) -> Array:
        """A scale on which the averages are nearly normal."""
        return (self.transform.smooth or self.transform).forward(averages)

    def from_normal_scale(self, scores: Array) -> Array:
        return (self.transform.smooth or self.transform).inverse(scores)


@dataclass(frozen=True)
class Exceedance:
    """One above `cut`, which is on the model's scale, and zero below it. Its average is a share."""

    cut: float
    noise: bool
    is_the_signal: ClassVar[bool] = False
    doubt: ClassVar[float] = 0.0

    def of_signal(self, signal: Array, nugget: float, scatter: Scatter | None = None) -> Array:
        if self.noise and scatter:
            return scatter.exceedance_given(self.cut, signal, nugget)
        if self.noise and nugget:
            return ndtr((signal - self.cut) / nugget**0.5)
        return (signal + lift(scatter, nugget) > self.cut).astype(float)

    def expected(self, mean: Array, variance: Array, nugget: float, scatter: Scatter | None = None) -> Array:
        if self.noise and scatter:
            return scatter.exceedance(self.cut, Normals(mean, variance + nugget))
        return ndtr((mean + lift(scatter, nugget) - self.cut) / np.sqrt(variance + self.noise * nugget))

    def to_normal_scale(self, averages: Array) -> Array:
        """The arcsine of the root, which evens out the variance of a share."""
        return np.arcsin(np.sqrt(np.clip(averages, 0, 1)))

    def from_normal_scale(self, scores: Array) -> Array:
        return np.sin(np.clip(scores, 0, np.pi / 2)) ** 2


Quantity = Value | Exceedance
