"""Scores of single rows, where some fit's values are not Gaussian.

Every fit is scored as one survey has it, the `judge`: in its own units if it has a link, and otherwise on its model's
scale, within its limits.
"""

import numpy as np
import pandas as pd

from psdash.core.analysis.validation.rescaling import STEP
from psdash.core.analysis.validation.row_predictions import RowPredictions
from psdash.core.arrays import Array
from psdash.core.data.scales.table import scale_text
from psdash.core.data.survey import Survey
from psdash.core.model.responses.latent import Normals
from psdash.core.model.responses.observed import Observed

DRAWS, ROWS_AT_ONCE = 1000, 1000


def how_scored(judge: Survey) -> str:
    if judge.has_link:
        return (
            f"Each row was scored by itself, as {judge.value_label}, with its own effort. The log score is from each "
            "fit's own family, and is left out for a fit whose family cannot be set against the others'."
        )
    ends = (
        f"{word} {end:g}" for word, end in zip(("below", "above"), judge.known_range, strict=True) if np.isfinite(end)
    )
    return (
        f"Each row was scored by itself, {scale_text(judge.transform)}. The log score of a value beyond a limit is the "
        f"log of that chance. The other scores do not tell values apart {' or '.join(ends) or 'beyond the limits'}."
    )


def row_scores(predicted: RowPredictions, judge: Survey, rows: Array) -> pd.DataFrame:
    """`predicted` is of these `rows` of the judge. The draws are the same whichever fit made it."""
    rng, ends = np.random.default_rng(int(rows[0])), judge.known_range
    values = judge.values_within(ends)

    def judged(measured: Array) -> Array:
        if judge.has_link:
            return measured
        held, scale = np.clip(measured, *ends), judge.model_scale
        return scale.forward(np.where(scale.accepts(held), held, values.min() / 2))

    observed, parts = judged(values[rows]), []
    for part in np.array_split(np.arange(len(rows)), 1 + len(rows) // ROWS_AT_ONCE):
        own = Normals(*(each[part] for each in predicted.predictor))
        draws = predicted._replace(survey=predicted.survey.rows_at(part), predictor=own).draws(DRAWS, rng)
        parts.append(_from_draws(judged(draws), observed[part]))
    mean, sd, crps = np.hstack(parts)
    if judge.has_link:  # draws miss the far tail
        mean = predicted.scale.mean(*predicted.predictor)
    scores = {"residual": predicted.residuals(np.random.default_rng([int(rows[0]), 1]))}
    scores["log_score"] = predicted.log_scores() + _to_the_judges_scale(predicted.survey, judge)
    return pd.DataFrame({"observed": observed, "mean": mean, "sd": sd, **scores, "crps": crps}, rows)


def _from_draws(draws: Array, observed: Array) -> Array:
    """The mean, the sd and the CRPS, which is twice the mean of the quantile losses."""
    draws, levels = np.sort(draws, axis=0), (np.arange(len(draws))[:, None] + 0.5) / len(draws)
    losses = ((draws > observed) - levels) * (draws - observed)
    return np.array([draws.mean(axis=0), draws.std(axis=0), 2 * losses.mean(axis=0)])


def _to_the_judges_scale(own: Survey, judge: Survey) -> Array | float:
    """What makes log scores comparable. Nothing does for a chance and a density, or a limit and its stand-in."""
    if own.has_link or judge.has_link:
        is_alike = own.has_link == judge.has_link and own.value_family.is_whole == judge.value_family.is_whole
        return 0.0 if is_alike else np.nan
    if own.is_censored != judge.is_censored:
        return np.nan
    if own.transform == judge.transform:
        return 0.0
    observed, step = Observed.of(own), STEP * judge.model_values.std()
    at = judge.model_scale.forward(own.table["value"].to_numpy(float))
    above, below = (own.model_scale.forward(judge.model_scale.inverse(at + sign * step)) for sign in (1, -1))
    return np.where(observed.sides == 0, np.log((above - below) / (2 * step)), 0.0)
