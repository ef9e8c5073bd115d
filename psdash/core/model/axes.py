"""Further axes that a survey's places may have, beyond x and y. docs/architecture.md has two examples."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from psdash.core.arrays import Array
from psdash.core.model.kernels.kernel import Kernel
from psdash.core.model.parameters import Parameter, Theta


@dataclass(frozen=True)
class Axis(ABC):
    """How the field is correlated along one axis. Its values keep the user's units."""

    name: ClassVar[str]  # of its column in the survey's table, and in `Survey.axes`
    parameters: ClassVar[tuple[Parameter, ...]]

    @abstractmethod
    def kernel(self, on_the_map: Kernel, theta: Theta) -> Kernel:
        """The field's kernel with this axis, from the one without."""

    @abstractmethod
    def start(self, values: Array) -> dict[str, float]:
        """Where a search for its parameters starts, for sites that lie at these values on it."""


# A new axis is one module and one row here.
AXES: dict[str, type[Axis]] = {}
