"""The chance of each way of choosing sites, and the bias that judgement would have left in kriging."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from psdash.core.data.geometry.grid import Grid
from psdash.core.data.site_choice import BY_JUDGEMENT, IN_ROUNDS, INDEPENDENTLY, UNKNOWN
from psdash.core.data.survey import FEWEST_SITES, Survey
from psdash.core.inference.site_choice.networks import chances_of_ways, error_of_kriging
from psdash.core.inference.site_choice.summaries import summaries_of

GROUND_PLACES = 3000
# No way is ever ruled out by the pattern alone, since real surveys differ from all the simulated ones.
LEAST_CHANCE = 1e-3
PREFIX = "chance_"


class WayChances(NamedTuple):
    """What the pattern alone says. Under the first two ways kriging is right. The other two are both judgement."""

    independently: float
    in_rounds: float
    on_the_spot: float  # each site was drawn to where values were judged high, or low
    in_zones: float  # sites were spaced evenly by a rule, more closely in zones that were judged so

    @classmethod
    def from_diagnostics(cls, diagnostics: Mapping[str, float]) -> "WayChances | None":
        """Those that a fit recorded, if it did."""
        names = [PREFIX + way for way in cls._fields]
        return cls(*(diagnostics[name] for name in names)) if names[0] in diagnostics else None

    def as_diagnostics(self) -> dict[str, float]:
        return {PREFIX + way: chance for way, chance in self._asdict().items()}

    def of_answers(self) -> dict[str, float]:
        """The chance of each answer that an analyst could give."""
        by_judgement = self.on_the_spot + self.in_zones
        return {INDEPENDENTLY: self.independently, BY_JUDGEMENT: by_judgement, IN_ROUNDS: self.in_rounds}

    def ignorable_weight(self, answer: str) -> float:
        """The chance that kriging is right, given the pattern and the analyst's answer."""
        return self.independently + self.in_rounds if answer == UNKNOWN else float(answer != BY_JUDGEMENT)


WAYS = WayChances._fields


class LearntBias(NamedTuple):
    """How much too high kriging was in simulated surveys like this one, whose sites were chosen by judgement.

    Both figures are for each unit of the variance that kriging leaves in a new measurement, since that is all that a
    preference can act on.
    """

    mean: float
    sd: float


def read_pattern(survey: Survey) -> tuple[WayChances, LearntBias]:
    """Designed rows are left out, and the values are taken net of the covariates of the mean."""
    sites, grid = survey.sites, Grid.filling(survey.open_ground, GROUND_PLACES)
    design = sites.design - sites.design.mean(axis=0)
    values = sites.means - design @ np.linalg.lstsq(design, sites.means)[0]
    # In cross-validation the pattern also has sites whose values are hidden, and may have few others.
    read = survey.preferential if survey.preferential.sum() >= FEWEST_SITES else np.ones(len(values), bool)
    found = summaries_of(sites.places[read], values[read], grid.centres(grid.inside), survey.open_ground.area)

    chances = np.maximum(chances_of_ways(found.numbers), LEAST_CHANCE)
    mean, sd = error_of_kriging(found.numbers)
    per_variance = 1 / (found.unit * max(found.kriging.unknown_variance, 1e-3))
    bias = LearntBias(float(mean * per_variance), float(sd * abs(per_variance)))
    return WayChances(*(chances / chances.sum()).tolist()), bias
