"""One simulated survey for each seed: its ground, its way of choosing sites, and what it measured."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.inference.site_choice.summaries import Summaries, summaries_of
from psdash.core.inference.site_choice.ways import PRIOR_CHANCES, WAYS
from training import designs
from training.ground import Ground, simulated_ground
from training.random_fields import log_uniform

SURVEYS_OF_ONE_GROUND = 6
FEWEST_ABOVE_THE_LOWEST = 3


class SimulatedSurvey(NamedTuple):
    ground: Ground
    way: int
    places: Array  # in pixels
    values: Array
    true_mean: float  # of what would be measured everywhere

    def summaries(self) -> Summaries:
        return summaries_of(self.places, self.values, self.ground.open)


def _instrument(ground: Ground, rng: np.random.Generator) -> Callable[[Array], Array]:
    """From the field to its measurements: with normal errors, perhaps above a limit; or the logs of small counts."""
    noise, kind = rng.uniform(0, 0.6), rng.random()
    if kind < 0.06:
        rates = log_uniform(0.2, 3, rng), rng.uniform(0.6, 1.8)
        return lambda field: np.log(rng.poisson(rates[0] * np.exp(rates[1] * np.minimum(field, 3))) + 0.5)
    limit = np.quantile(ground.field, rng.uniform(0.1, 0.85)) if kind < 0.2 else -np.inf
    stand_in = limit - rng.uniform(0, 1)

    def measured(field: Array) -> Array:
        values = field + noise * rng.standard_normal(len(field))
        return np.where(values < limit, stand_in, values)

    return measured


def simulated_survey(ground: Ground, count: int, rng: np.random.Generator) -> SimulatedSurvey:
    instrument = _instrument(ground, rng)
    measured, way = instrument(ground.field), int(rng.choice(len(WAYS), p=PRIOR_CHANCES))
    pixels = getattr(designs, WAYS[way])(ground, count, lambda pixels: measured[pixels], rng)
    # Two sites in one pixel measure the same ground, but not with the same error.
    repeats = np.ones(len(pixels), bool)
    repeats[np.unique(pixels, return_index=True)[1]] = False
    values = np.where(repeats, instrument(ground.field[pixels]), measured[pixels])
    jitter = rng.choice([0.1, 1]) * rng.uniform(-0.5, 0.5, (len(pixels), 2))
    jitter[repeats] = rng.uniform(-0.5, 0.5, (repeats.sum(), 2))
    return SimulatedSurvey(ground, way, ground.pixels[pixels] + 0.5 + jitter, values, measured.mean())


def examples_from(seed: int) -> list[tuple[int, float, Array]]:
    """For a few surveys of one ground: the way, kriging's error and the summaries. Most have from 30 to 400 sites."""
    rng = np.random.default_rng(seed)
    ground, found = simulated_ground(rng), []
    for _ in range(SURVEYS_OF_ONE_GROUND):
        count = log_uniform(30, 400, rng) if rng.random() < 0.85 else log_uniform(10, 3000, rng)
        survey = simulated_survey(ground, round(count), rng)
        if np.sum(survey.values > survey.values.min()) < FEWEST_ABOVE_THE_LOWEST:
            continue
        numbers, level, unit, kriging = survey.summaries()
        true_mean = (survey.true_mean - level) / unit
        found.append((survey.way, kriging.mean - true_mean, numbers))
    return found
