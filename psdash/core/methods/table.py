"""The methods, and the way to run one."""

from collections.abc import Callable, Mapping
from contextlib import closing
from typing import Any

from psdash.core.data.survey import Survey
from psdash.core.errors import InputError, require_known
from psdash.core.methods.bayes_kriging import BAYES_KRIGING
from psdash.core.methods.discrete.method import DISCRETE
from psdash.core.methods.em.mcem import MCEM
from psdash.core.methods.em.saem import SAEM
from psdash.core.methods.exact.method import EXACT
from psdash.core.methods.kriging import KRIGING
from psdash.core.methods.laplace import LAPLACE
from psdash.core.methods.mcla import MCLA
from psdash.core.methods.method import Progress, Steps
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.progress_bar import progress_bar

# In order of preference.
METHODS = {method.name: method for method in (EXACT, LAPLACE, DISCRETE, MCLA, MCEM, SAEM, BAYES_KRIGING, KRIGING)}


def all_settings() -> dict[str, Any]:
    """The declaration of every setting that any method has."""
    return {name: each for method in METHODS.values() for name, each in method.settings.declared().items()}


def recommended(survey: Survey) -> str:
    """The best method that can take a survey of this size."""
    return next((name for name, method in METHODS.items() if survey.n_sites <= method.most_sites), KRIGING.name)


def start(survey: Survey, method: str, settings: Mapping[str, Any]) -> Steps:
    """Check the request at once. The work is done as the steps are read, and closing them cancels it."""
    if not isinstance(survey, Survey):
        raise InputError(f"A fit needs a Survey, not a {type(survey).__name__}. Make one with psdash.read_survey.")
    require_known("method", method, METHODS)
    chosen = METHODS[method]
    if survey.n_sites > chosen.most_sites:
        other = METHODS[recommended(survey)]
        way_out = f"use '{other.name}'" if survey.n_sites <= other.most_sites else "thin the sites at random"
        raise InputError(
            f"'{method}' takes at most {chosen.most_sites:,} sites, and this survey has {survey.n_sites:,}. "
            f"Fit a part of the region, or {way_out}."
        )
    checked = chosen.settings.checked(settings)
    checked.require_suited_to(survey)
    return chosen.run(survey, checked)


def finish(steps: Steps, on_progress: Callable[[Progress], None]) -> Fit:
    """Read the steps to their end. `on_progress` may raise to stop the work."""
    with closing(steps):
        while True:
            try:
                progress = next(steps)
            except StopIteration as end:
                return end.value
            on_progress(progress)


def fit(survey: Survey, method: str = "exact", *, progress: bool | None = None, **settings: Any) -> Fit:
    """Fit a survey. Further keywords are the method's settings, which docs/settings.md lists.

    `progress` shows or hides the progress bar; by default it appears in a terminal or a notebook.
    """
    steps = start(survey, method, settings)
    with progress_bar(method, progress) as report:
        return finish(steps, lambda step: report(step.share, step.message))
