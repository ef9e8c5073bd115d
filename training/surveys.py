"""One simulated survey for each seed: its ground, its way of choosing sites, and what it measured."""

from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.inference.site_choice.summaries import Summaries, summaries_of
from psdash.core.inference.site_choice.ways import GROUND_PLACES, WAYS
from training import designs
from training.ground import Ground, log_uniform, simulated_ground

# The chance of each of `WAYS` before a pattern is seen, for a survey whose analyst suspects preference.
PRIOR_CHANCES = (0.25, 0.2, 0.45, 0.1)
SURVEYS_OF_ONE_GROUND = 4


class SimulatedSurvey(NamedTuple):
    ground: Ground
    way: int
    places: Array  # in pixels
    values: Array

    def summaries(self) -> Summaries:
        pixels = self.ground.pixels
        spread_evenly = pixels[np.all(pixels % max(1, round((len(pixels) / GROUND_PLACES) ** 0.5)) == 0, axis=1)]
        return summaries_of(self.places, self.values, spread_evenly + 0.5, len(pixels))


def simulated_survey(ground: Ground, count: int, rng: np.random.Generator) -> SimulatedSurvey:
    measured = ground.field + rng.uniform(0, 0.6) * rng.standard_normal(len(ground.field))
    way = int(rng.choice(len(WAYS), p=PRIOR_CHANCES))
    pixels = getattr(designs, WAYS[way])(ground, count, lambda pixels: measured[pixels], rng)
    # Two sites in one pixel measure the same ground, but not with the same error.
    repeats = np.ones(len(pixels), bool)
    repeats[np.unique(pixels, return_index=True)[1]] = False
    values = np.where(
        repeats, ground.field[pixels] + rng.choice(measured - ground.field, len(pixels)), measured[pixels]
    )
    jitter = rng.choice([0.1, 1]) * rng.uniform(-0.5, 0.5, (len(pixels), 2))
    jitter[repeats] = rng.uniform(-0.5, 0.5, (repeats.sum(), 2))
    return SimulatedSurvey(ground, way, ground.pixels[pixels] + 0.5 + jitter, values)


def examples_from(seed: int) -> list[tuple[int, float, Array]]:
    """For a few surveys of one ground: the way, kriging's error and the summaries. Most have from 30 to 400 sites."""
    rng = np.random.default_rng(seed)
    ground, found = simulated_ground(rng), []
    for _ in range(SURVEYS_OF_ONE_GROUND):
        count = log_uniform(30, 400, rng) if rng.random() < 0.85 else log_uniform(10, 3000, rng)
        survey = simulated_survey(ground, round(count), rng)
        numbers, level, unit, kriging = survey.summaries()
        true_mean = (0 - level) / unit
        found.append((survey.way, kriging.mean - true_mean, numbers))
    return found
