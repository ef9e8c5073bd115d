"""How a running fit tells of its progress."""

from collections.abc import Generator, Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from psdash.core.arrays import Array
from psdash.core.model.priors import Prior
from psdash.core.posterior.fit import Fit

LOG_LIKELIHOOD = "log-likelihood"
PLOTTED_DRAWS = 400
Result = TypeVar("Result")


@dataclass(frozen=True)
class Progress:
    """A complete picture of a run so far, safe to read from any thread.

    `traces` has an array (chains, len(iterations)) for each free parameter, thinned to a size fit for plotting.
    An optimiser adds `LOG_LIKELIHOOD`.

    `share` never falls. Where the work turns out longer than was thought, `overstated` says by how much it should have.
    """

    share: float
    message: str
    iterations: Array = field(default_factory=lambda: np.empty(0))
    traces: Mapping[str, Array] = field(default_factory=dict)
    warmup: int | None = None  # None where the traces are an optimiser's path, and not draws
    priors: Mapping[str, Prior] = field(default_factory=dict)
    overstated: float = 0.0

    def within(self, start: float, end: float) -> "Progress":
        """The progress of a larger task, of which this is the part between two shares."""
        return replace(self, share=start + (end - start) * self.share, overstated=(end - start) * self.overstated)

    @classmethod
    def of_finished(cls, fit: Fit) -> "Progress":
        """A sampler's warm-up is not kept, so its traces start after that."""
        traces = fit.draws or {name: steps[None] for name, steps in fit.search_path.items()}
        length = max((each.shape[1] for each in traces.values()), default=0)
        shown = np.arange(0, length, 1 + length // PLOTTED_DRAWS)
        thinned = {name: each[:, shown] for name, each in traces.items()}
        return cls(1, "Finished", shown + 1, thinned, 0 if fit.draws else None, fit.priors)

    @property
    def search_path(self) -> dict[str, Array]:
        return {name: steps[0] for name, steps in self.traces.items()}


def steps_within(
    steps: Generator[Progress, None, Result], start: float, end: float
) -> Generator[Progress, None, Result]:
    """The same steps, as the part of a larger task between two shares."""
    with closing(steps):
        while True:
            try:
                step = next(steps)
            except StopIteration as last:
                return last.value
            yield step.within(start, end)
