"""Responses that leave a row's `predictor`, which is the signal plus the nugget, unknown.

A fit then stands a Gaussian reading in for each row: see `inference.observations`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

from psdash.core.arrays import Array
from psdash.core.model.parameters import Theta
from psdash.core.model.responses.observed import Observed
from psdash.core.model.responses.response import Response


class Normals(NamedTuple):
    """A normal distribution for each row."""

    mean: Array
    variance: Array


class Tilted(NamedTuple):
    """A normal prior for each row's predictor, times the row's likelihood: the log of its integral, and its moments."""

    log_mass: Array
    mean: Array
    variance: Array


@dataclass(frozen=True)
class LatentResponse(Response, ABC):
    def constants(self, observed: Observed, theta: Theta) -> Array | float:
        """The part of each row's log density that does not depend on its predictor, and that `tilted` leaves out."""
        return 0.0

    @abstractmethod
    def tilted(self, observed: Observed, prior: Normals, theta: Theta) -> Tilted: ...

    def tilted_slopes(self, observed: Observed, prior: Normals, theta: Theta) -> dict[str, float]:
        """The derivatives of the rows' summed log mass, constants included, by each of `own_parameters`."""
        return {}

    @abstractmethod
    def chances_below(self, observed: Observed, prior: Normals, theta: Theta) -> tuple[Array, Array]:
        """The chance of less than what was seen, and of no more than that, if the predictor has this prior."""
