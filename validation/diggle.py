"""Diggle, Menezes and Su (2010): Table 1, and the bias of the variogram."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

import psdash
from psdash.core.executors import as_they_end, chosen_executor
from psdash.core.simulation.scenario import Scenario
from psdash.core.simulation.simulate import draw_survey
from validation.pieces import FOLDER, Section, number, table

SURVEYS, CELLS = 500, 150  # so that the target is a cell's centre
TARGET = np.array([[0.49, 0.49]])
BREAKS = np.linspace(0, 0.5, 6)
MODELS: dict[int, dict[str, Any]] = {
    1: {"mu": 4, "sigma2": 1.5, "phi": 0.15, "covariance": "matern", "kappa": 1, "beta": 2, "tau2": 0},
    2: {"mu": 1.515, "sigma2": 0.138, "phi": 0.313, "covariance": "exponential", "beta": -2.198, "tau2": 0.059},
}
# By model and design: their intervals for the bias and the RMSE.
PUBLISHED = {
    (1, "random"): ((-0.014, 0.055), (0.345, 0.422)),
    (1, "preferential"): ((0.951, 1.145), (1.387, 1.618)),
    (1, "clustered"): ((-0.048, 0.102), (0.758, 0.915)),
    (2, "random"): ((0.003, 0.042), (0.202, 0.228)),
    (2, "preferential"): ((-0.134, -0.090), (0.247, 0.292)),
    (2, "clustered"): ((-0.018, 0.023), (0.214, 0.247)),
}


def one_survey(task: tuple[Scenario, int]) -> dict[str, float]:
    """Kriging's error at the target, and each bin of the variogram less its true value."""
    scenario, seed = task
    survey, truth = draw_survey(scenario, seed)
    smoothness = {"covariance": scenario.covariance, "kappa": scenario.kappa}
    fit = psdash.fit(survey, "kriging", **smoothness, check_model=False, progress=lambda share: None)
    true = truth["signal"].sel(x=TARGET[0, 0], y=TARGET[0, 1], method="nearest")
    row = {"seed": seed, "error": float(fit.posterior.components[0].marginals(TARGET)[0][0] - true)}
    first, second = np.triu_indices(scenario.n, 1)
    lags, values = survey.places[first] - survey.places[second], survey.model_values
    correlations = scenario.model.covariance.kernel(scenario.parameters).at_lags(lags)
    expected = scenario.tau2 + scenario.sigma2 * (1 - correlations)
    pairs = pd.DataFrame({"true": expected, "found": (values[first] - values[second]) ** 2 / 2})
    means = pairs.groupby(np.digitize(np.hypot(*lags.T), BREAKS[1:])).mean().reindex(range(len(BREAKS) - 1))
    return row | {f"{name} {position}": value for (position, name), value in means.stack().items()}


def scenario_of(model: int, design: str) -> Scenario:
    return Scenario.checked(MODELS[model] | {"link": "log", "design": design, "grid": CELLS})


def results(model: int, design: str) -> pd.DataFrame:
    if not (path := FOLDER / f"diggle-{model}-{design}.csv").exists():
        scenario = scenario_of(model, design)
        with chosen_executor(None, None, None) as executor:
            ended = as_they_end(executor, one_survey, [(scenario, seed) for seed in range(SURVEYS)], lambda: None)
            pd.DataFrame([future.result() for _, future in ended]).sort_values("seed").to_csv(path, index=False)
    return pd.read_csv(path)


def least_rmse(model: int, design: str) -> float:
    """Kriging's variance at the true parameters, averaged over the designs. It is free of the fields' own scatter."""
    scenario, variances = scenario_of(model, design), []
    for seed in range(SURVEYS):
        places, kernel = draw_survey(scenario, seed)[0].places, scenario.model.covariance.kernel(scenario.parameters)
        within, across = (kernel.between(places, each) for each in (places, TARGET))
        noise = (scenario.tau2 / scenario.sigma2 + 1e-8) * np.eye(len(places))
        variances.append(scenario.sigma2 * (1 - across[:, 0] @ np.linalg.solve(within + noise, across[:, 0])))
    return float(np.sqrt(np.mean(variances)))


def _interval(values: pd.Series) -> np.ndarray:
    return values.mean() + 2 * values.sem() * np.array([-1, 1])


def _text(interval: Any) -> str:
    return " to ".join(number(end, 3) for end in interval)


def section() -> Section:
    rows, variograms, apart = [], [], []
    for (model, design), theirs in PUBLISHED.items():
        found = results(model, design)
        ours, cells = (_interval(found["error"]), np.sqrt(_interval(found["error"] ** 2))), []
        for name, own, other in zip(("bias", "RMSE"), ours, theirs, strict=True):
            meet = own[0] <= other[1] and other[0] <= own[1]
            apart += [f"the {name} of model {model}, {design}"] * (not meet)
            cells += [_text(own) if meet else f"**{_text(own)}**", _text(other)]
        rows.append([model, design, *cells, "" if design == "preferential" else number(least_rmse(model, design), 3)])
        gaps = [
            (found[f"found {lag}"] - found[f"true {lag}"]) / found[f"true {lag}"].mean()
            for lag in range(len(BREAKS) - 1)
        ]
        variograms.append([model, design, *(f"{number(100 * gap.mean(), 0)}% ± {100 * gap.sem():.0f}" for gap in gaps)])
    lags = [f"{low:g} to {high:g}" for low, high in pairwise(BREAKS.round(2))]
    text = f"""\
## Diggle, Menezes and Su

Their Table 1 gives the error of ordinary kriging at (0.49, 0.49), over {SURVEYS} surveys of 100 sites. Model 1 has strong
preference, a smooth field and no noise; model 2 has their estimates for Galicia. Intervals reach two standard errors.
We simulate on {CELLS} × {CELLS} cells, and estimate the nugget.

{table(["Model", "Design", "Our bias", "Theirs", "Our RMSE", "Theirs", "RMSE at the true parameters"], rows)}

{2 * len(rows) - len(apart)} of the {2 * len(rows)} pairs of intervals overlap.{f" The rest, in bold: {'; '.join(apart)}." * bool(apart)}

The last column is the least RMSE that any predictor can expect: ours scatter about it, and theirs lie above it.

**The variogram's bias**, as a share of its true value, by distance:

{table(["Model", "Design", *lags], variograms)}

As in their Figure 2, only strong preference biases it, and clustering alone does not.
"""
    return Section(text, tuple(f"Diggle's Table 1 differs in {each}." for each in apart if "bias" in each))
