"""How the regional mean depends on the strength of preference that is assumed."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from psdash.core.analysis.density_ratio import density_ratio
from psdash.core.data.survey import Survey, require_survey
from psdash.core.errors import InputError
from psdash.core.inference.likelihood.preference import DROP
from psdash.core.methods.table import METHODS, fit_unchecked
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.progress_bar import progress_bar
from psdash.core.posterior.regional_mean import regional_mean

METHOD = "laplace"
POINTS = 9
# The farthest beta, in units of 1 / (the values' sd).
LEAST_REACH, MOST_REACH = 0.75, 5.0


def sensitivity(
    survey: Survey,
    betas: Iterable[float] | None = None,
    *,
    noise: bool = True,
    progress: bool | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """The regional mean from `laplace` with beta held at each of `betas`. Further keywords are its settings.

    By default they run from zero to beyond the estimate, or both ways if its sign is in doubt. Beside the mean's
    `estimate`, `sd`, `lower` and `upper` stand the `density_ratio` that each beta implies, the `log_likelihood`, and
    whether the data support that beta (`supported`: it lies in the 95% profile interval). `noise` is as for
    `Fit.areal_mean`.
    """
    with progress_bar("Sensitivity", progress) as report:
        return sensitivity_curve(survey, betas, settings, report, noise)


def sensitivity_curve(
    survey: Survey,
    betas: Iterable[float] | None,
    settings: Mapping[str, Any],
    report: Callable[[float], None],
    noise: bool = True,
) -> pd.DataFrame:
    require_survey(survey).covariates.require_layers()
    checked = METHODS[METHOD].settings.checked(settings, survey)
    fixed = {name: value for name, value in checked.fixed.items() if name != "beta"}
    request = checked.as_dict() | {"fixed": fixed, "profile": False}
    free = fit_unchecked(survey, METHOD, request, lambda step: report(0.15 * step.share))
    held = _usual_betas(free) if betas is None else list(betas)
    if not held:
        raise InputError("There is no value to hold beta at. Give one or more, or leave betas out.")
    rows = []
    for done, beta in enumerate(held):

        def tick(anything: object, share: float = 0.15 + 0.85 * done / len(held)) -> None:
            report(share)

        fit = fit_unchecked(survey, METHOD, {**free.settings, "fixed": fixed | {"beta": beta}}, tick)
        ratio = density_ratio(fit)
        assert ratio is not None
        mean = regional_mean(fit.posterior, survey, fit.measured_scale, noise, fit.settings["seed"], tick)
        rows.append({**mean, "density_ratio": ratio[0], "log_likelihood": fit.log_likelihood})
    table = pd.DataFrame(rows, index=pd.Index(held, name="beta", dtype=float))
    table["supported"] = table["log_likelihood"] + DROP >= free.log_likelihood
    table.attrs = {
        "estimated_beta": free.parameters["estimate"]["beta"],
        "value": survey.value_name,
        "label": survey.value_label,
    }
    return table


def _usual_betas(free: Fit) -> list[float]:
    estimate, lower, upper = free.parameters.loc["beta", ["estimate", "lower", "upper"]]
    spread = free.survey.model_values.std()
    reach = np.clip(1.6 * abs(estimate) * spread, LEAST_REACH, MOST_REACH) / spread
    both_ways = not (lower > 0 or upper < 0)
    step = float(f"{reach / (POINTS - 1) * (1 + both_ways):.2g}")
    multiples = np.arange(POINTS) - POINTS // 2 if both_ways else np.sign(estimate) * np.arange(POINTS)
    return sorted(float(f"{step * multiple + 0:.6g}") for multiple in multiples)
