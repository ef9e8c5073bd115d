"""Simulating one survey, fitting it, and scoring the fit against the truth."""

import math
import time
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from psdash.core.analysis.fitting import fit_and_check
from psdash.core.analysis.study.plan import Trial
from psdash.core.arrays import Array
from psdash.core.errors import InputError
from psdash.core.methods.table import fit_unchecked
from psdash.core.posterior.fit import Fit
from psdash.core.simulation.scenario import Scenario
from psdash.core.simulation.simulate import draw_survey

SCORED_PLACES = 600
# Mapping all of a sampler's components would take as long as the fit.
MOST_COMPONENTS = 80

Replicate = dict[str, Any]


def run_trial(trial: Trial) -> Replicate:
    """Simulates, fits and scores one survey, and gives the scores as plain data. A fit that fails gives its `error`."""
    started = time.perf_counter()
    try:
        survey, truth = draw_survey(trial.scenario, trial.seed)
        run = fit_and_check if trial.check_model else fit_unchecked
        fit = run(survey, trial.entrant.method, {**trial.entrant.settings, "seed": trial.seed + 1}, lambda step: None)
        scores = _scores(replace(fit, posterior=fit.posterior.thinned(MOST_COMPONENTS)), truth, trial.scenario)
    except Exception as error:
        return failure(trial, error)
    return _identity(trial) | scores | {"seconds": time.perf_counter() - started}


def failure(trial: Trial, error: BaseException) -> Replicate:
    cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return _identity(trial) | {"error": cause}


def _identity(trial: Trial) -> Replicate:
    return {"survey": trial.number, "seed": trial.seed, "method": trial.label}


def scored_places(scenario: Scenario, truth: xr.Dataset) -> tuple[Array, Array]:
    """An even spread of the truth's cells, and the signal there."""
    cells = scenario.cells
    step = max(1, round(math.sqrt(cells.inside.sum() / SCORED_PLACES)))
    scored = np.zeros_like(cells.inside)
    scored[step // 2 :: step, step // 2 :: step] = True
    scored = scored & cells.inside if (scored & cells.inside).sum() > SCORED_PLACES / 4 else cells.inside
    return cells.centres(scored), truth["signal"].to_numpy()[scored]


def map_scores(mapped: Any, signal: Array) -> dict[str, float]:
    """A map's bias, errors and coverage, from its `mean`, `lower` and `upper` at the signal's places."""
    errors = np.asarray(mapped["mean"]) - signal
    return {
        "bias": float(errors.mean()),
        "mae": float(np.abs(errors).mean()),
        "rmse": float(np.sqrt(np.mean(errors**2))),
        "coverage": float(np.mean((mapped["lower"] <= signal) & (signal <= mapped["upper"]))),
    }


def _scores(fit: Fit, truth: xr.Dataset, scenario: Scenario) -> Replicate:
    (places, signal), true_mean = scored_places(scenario, truth), truth.attrs["areal_mean"]
    # Even a hidden progress bar makes a lock between processes, which a stopped worker would leave behind.
    mapped, mean = fit.predict(places, noise=False, progress=False), fit.areal_mean(noise=False, progress=False)
    if not (np.isfinite(mapped["mean"]).all() and np.isfinite(mean).all()):
        raise InputError("The fit's map or regional mean is not a number.")
    return {
        **map_scores(mapped, signal),
        "mean_error": float(mean["estimate"] - true_mean),
        "mean_sd": float(mean["sd"]),
        "mean_covered": bool(mean["lower"] <= true_mean <= mean["upper"]),
        "favours": fit.favours,
        "failed_checks": [check.check for check in fit.alarms],
        "parameters": _comparable(fit, scenario),
    }


def _comparable(fit: Fit, scenario: Scenario) -> dict[str, list[float]]:
    """The estimate, interval and truth of each free parameter that means the same in the fit as in the scenario."""
    true, truth, assumed = scenario.parameters, scenario.model.sampling, fit.model.sampling
    is_preferential = scenario.design == "preferential"
    has_same_fields = assumed.splits_the_signal == truth.splits_the_signal
    if not has_same_fields or (truth.splits_the_signal and not is_preferential):
        true = {name: true[name] for name in ("mu", "tau2")}
    elif not is_preferential:
        true["beta"] = 0.0
    elif assumed.link != truth.link:
        true.pop("beta", None)
    if fit.model.covariance.function.reach != scenario.model.covariance.function.reach:
        true.pop("phi", None)
    names = [name for name in true if name in fit.parameters.index and name not in fit.settings["fixed"]]
    return {name: [*map(float, fit.parameters.loc[name, ["estimate", "lower", "upper"]]), true[name]] for name in names}
