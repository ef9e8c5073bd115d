"""What a method is: it takes a survey and its settings, yields progress, and ends in a `Fit`."""

from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from psdash.core.data.survey import Survey
from psdash.core.inference.likelihood.warm_start import Refit
from psdash.core.inference.progress import Progress
from psdash.core.parallel import as_steps
from psdash.core.posterior.fit import Fit
from psdash.core.settings.base import Settings

Steps = Generator[Progress, None, Fit]

RECOMMENDED = "Recommended"
ONE_FIELD = "If the values alone drew the sites"
TWO_FIELDS = "If sites cluster for other reasons too"
NO_CORRECTION = "If sites ignore the values"

# For the checks and maps of the hundreds of states that a sampler keeps.
SECONDS_AFTER_SAMPLING = 4


@dataclass(frozen=True)
class Method:
    name: str
    when_to_pick: str
    description: str  # for a report's methods section, which lists the `SOURCES` that it names
    settings: type[Settings]
    run: Callable[[Survey, Any], Steps]
    most_sites: int
    rough_seconds: Callable[[Survey, Any], float]  # on two cores, maps included
    rough_bytes: Callable[[Survey, Any], float]  # at the peak; benchmarks/fit_memory.py checks it
    own_share: float = field(default=0.75, kw_only=True)  # of those seconds; the rest is checks, verdict and maps
    least_seconds_after: float = field(default=0, kw_only=True)  # what that rest takes, however quick the method was
    warm_start: Callable[[Fit, Any], Refit] | None = None  # from a fit and its settings, a quick way to fit a part
    group: str = "Others"  # its heading in the dashboard's picker
    in_a_phrase: str = ""  # what it is, beside its name there


def in_steps(fit: Callable[[Survey, Any, Callable[[Progress], None]], Fit]) -> Callable[[Survey, Any], Steps]:
    """Turns a function that reports through a callback into a method's `run`, which yields its reports."""
    return lambda survey, settings: as_steps(partial(fit, survey, settings))
