"""The methods, and the way to run one."""

from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from psdash.core.data.survey import FEWEST_SITES, Survey, require_survey
from psdash.core.errors import InputError, require_known
from psdash.core.inference.likelihood.covariance_choice import (
    needs_kriging_first,
    rough_settling_seconds,
    settle_covariance,
)
from psdash.core.inference.parameter_table import parameter_table
from psdash.core.inference.progress import steps_within
from psdash.core.memory import usable_bytes
from psdash.core.methods.bayes_kriging import BAYES_KRIGING
from psdash.core.methods.discrete import DISCRETE
from psdash.core.methods.exact import EXACT
from psdash.core.methods.kriging import KRIGING
from psdash.core.methods.laplace import LAPLACE
from psdash.core.methods.mcem import MCEM
from psdash.core.methods.mcla import MCLA
from psdash.core.methods.method import Method, Progress, Steps
from psdash.core.methods.plug_in import PLUG_IN
from psdash.core.methods.robust import ROBUST
from psdash.core.methods.saem import SAEM
from psdash.core.methods.two_field import TWO_FIELD
from psdash.core.model.model import ANISOTROPY_LABELS
from psdash.core.parallel import as_steps
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.tail import tail_of
from psdash.core.posterior.withholding import notes_on
from psdash.core.settings.algebra import largest_survey
from psdash.core.settings.base import Settings
from psdash.core.units import duration_text

SLOW_SECONDS = 180
SLOWER_WITH_ANISOTROPY, SLOWER_IF_NOT_GAUSSIAN = 2, 2
COARSER_GRIDS = (200, 160, 128, 100, 80, 60, 50, 40, 30, 25, 20, 15)

METHODS = {
    method.name: method
    for method in (ROBUST, EXACT, LAPLACE, DISCRETE, TWO_FIELD, PLUG_IN, MCLA, MCEM, SAEM, BAYES_KRIGING, KRIGING)
}


def all_settings() -> dict[str, Any]:
    """The declaration of every setting that any method has. Where they differ, it is the later method's."""
    return {name: each for method in METHODS.values() for name, each in method.settings.declared().items()}


class SlowFitWarning(UserWarning):
    """A fit is expected to take minutes or more."""


def advised(survey: Survey) -> str:
    """The default method, whose answer should be reported. Sites that were all placed by design need no correction."""
    return ROBUST.name if require_survey(survey).n_preferential >= FEWEST_SITES else KRIGING.name


def checked_request(survey: Survey, method: str, settings: Mapping[str, Any]) -> Settings:
    require_survey(survey)
    require_known("method", method, METHODS)
    chosen, n_sites = METHODS[method], largest_survey(survey)
    if n_sites > chosen.most_sites:
        other = METHODS[advised(survey)]
        way_out = f"Use '{other.name}'" if n_sites <= other.most_sites else "Thin the sites at random"
        if other is ROBUST:
            way_out += f" or '{LAPLACE.name}'"
        raise InputError(
            f"'{method}' takes at most {chosen.most_sites:,} sites, and this survey has {n_sites:,}. "
            f"{way_out}, or fit a part of the region."
        )
    checked = chosen.settings.checked(settings, survey)
    checked.adapt_to(survey)
    if (needed := chosen.rough_bytes(survey, checked)) > (usable := usable_bytes()):
        raise InputError(
            f"'{method}' would need about {needed / 1e9:.1f} GB of memory here, and {usable / 1e9:.1f} GB is free. "
            f"{_smaller_request(survey, method, usable)}"
        )
    return checked


def _smaller_request(survey: Survey, method: str, usable: float) -> str:
    """The finest grid that fits, for this method or else for a lighter one."""
    for name in dict.fromkeys([method, LAPLACE.name, KRIGING.name]):
        other = METHODS[name]
        for grid in COARSER_GRIDS if "grid" in other.settings.declared() else [None]:
            with suppress(InputError):
                settings = other.settings.checked({"grid": grid} if grid else {})
                settings.adapt_to(survey)
                if survey.n_sites <= other.most_sites and other.rough_bytes(survey, settings) <= usable:
                    return f"Use '{name}'" + (f" with a grid of {grid}." if grid else ".")
    return "Fit a part of the region, or free some memory."


def rough_seconds(survey: Survey, method: str, settings: Mapping[str, Any]) -> float | None:
    """Roughly how long the fit takes on two cores. None for a request that would be refused."""
    try:
        checked = checked_request(survey, method, settings)
    except InputError:
        return None
    seconds = METHODS[method].rough_seconds(survey, checked)
    if checked.model.covariance.estimates_anisotropy:
        seconds *= SLOWER_WITH_ANISOTROPY
    if not survey.is_gaussian:
        seconds *= SLOWER_IF_NOT_GAUSSIAN
    return seconds + rough_settling_seconds(survey, checked)


def slow_warning(survey: Survey, method: str, settings: Mapping[str, Any]) -> str | None:
    if (seconds := rough_seconds(survey, method, settings) or 0) <= SLOW_SECONDS:
        return None
    quick = rough_seconds(survey, LAPLACE.name, {})
    instead = (
        f" 'laplace' with its defaults takes about {duration_text(quick)}." if quick and quick < seconds / 2 else ""
    )
    return f"'{method}' will take roughly {duration_text(seconds)} on these {survey.n_sites:,} sites.{instead}"


def start(survey: Survey, method: str, settings: Mapping[str, Any]) -> Steps:
    """Check the request at once. The work is done as the steps are read, and closing them cancels it."""
    checked = checked_request(survey, method, settings)
    return _steps(survey, METHODS[method], checked)


def _steps(survey: Survey, method: Method, settings: Settings) -> Steps:
    notes, settled = list[str](), 0.0
    if needs_kriging_first(settings):
        seconds = rough_settling_seconds(survey, settings)
        settled = seconds / (seconds + method.own_share * method.rough_seconds(survey, settings))
        notes = yield from steps_within(as_steps(partial(settle_covariance, survey, settings)), 0, settled)
    fit = yield from steps_within(method.run(survey, settings), settled, 1)
    tail = tail_of(fit.posterior, survey, fit.may_lie_above_its_samples)
    notes += [*fit.notes, *notes_on(tail, survey)]
    return replace(fit, parameters=_with_held_anisotropy(fit, settings), notes=notes, tail=tail)


def _with_held_anisotropy(fit: Fit, settings: Settings) -> pd.DataFrame:
    """The summary, with rows for an anisotropy that the method did not estimate. Only a given one is known exactly."""
    held = fit.model.covariance.held
    if held is None:
        return fit.parameters
    if settings.given_anisotropy is None:
        rows = pd.DataFrame({"estimate": {"azimuth": held.azimuth, "ratio": held.ratio}})
    else:
        rows = parameter_table({}, dict(zip(ANISOTROPY_LABELS, settings.anisotropy, strict=True)))
    return pd.concat([fit.parameters, rows])


def finish(steps: Steps, on_progress: Callable[[Progress], None]) -> Fit:
    """Read the steps to their end. `on_progress` may raise to stop the work."""
    progress = Progress(0, "")
    with closing(steps):
        while True:
            try:
                progress = next(steps)
            except StopIteration as end:
                return end.value if end.value.draws else replace(end.value, search_path=progress.search_path)
            on_progress(progress)


def fit_unchecked(
    survey: Survey,
    method: str,
    settings: Mapping[str, Any],
    on_progress: Callable[[Progress], None] = lambda step: None,
) -> Fit:
    """A fit with the method's checks of its own arithmetic, and none of the model."""
    return finish(start(survey, method, settings), on_progress)
