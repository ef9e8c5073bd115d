"""The chance of each way of choosing sites, and the bias that judgement would have left in kriging."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from psdash.core.data.geometry.grid import Grid
from psdash.core.data.site_choice import BY_JUDGEMENT, IN_ROUNDS, INDEPENDENTLY, UNKNOWN
from psdash.core.data.survey import FEWEST_SITES, Survey
from psdash.core.inference.site_choice.ground import OpenGround
from psdash.core.inference.site_choice.networks import chances_of_ways, error_of_kriging, strangeness
from psdash.core.inference.site_choice.summaries import summaries_of

GROUND_PLACES = 3000
# No way is ever ruled out by the pattern alone, since real surveys differ from all the simulated ones.
LEAST_CHANCE = 1e-3
MOST_WEIGHT_UNDER_JUDGEMENT = 0.8
PREFIX = "chance_"


class WayChances(NamedTuple):
    """What the pattern alone says. Under the first two ways kriging is right. The others are all judgement."""

    independently: float
    in_rounds: float
    on_the_spot: float  # each site was drawn to where values were judged high, or low
    in_zones: float  # sites were spaced evenly by a rule, more closely in zones that were judged so
    in_groups: float = 0.0  # judgement placed transects or groups about hot spots, or kept to roads

    @classmethod
    def from_diagnostics(cls, diagnostics: Mapping[str, float]) -> "WayChances | None":
        """The chances that a fit recorded, if it did."""
        names = [PREFIX + way for way in cls._fields]
        return cls(*(diagnostics.get(name, 0.0) for name in names)) if names[0] in diagnostics else None

    def as_diagnostics(self) -> dict[str, float]:
        return {PREFIX + way: chance for way, chance in self._asdict().items()}

    @property
    def by_judgement(self) -> float:
        return self.on_the_spot + self.in_zones + self.in_groups

    def of_answers(self) -> dict[str, float]:
        """The chance of each answer that an analyst could give."""
        return {INDEPENDENTLY: self.independently, BY_JUDGEMENT: self.by_judgement, IN_ROUNDS: self.in_rounds}

    def ignorable_weight(self, answer: str) -> float:
        """The chance that kriging is right, given the pattern and the analyst's answer.

        Groups about known sources, on a background of other sites, are judgement. But they look just like rounds, and
        mislead kriging as little. So that answer leaves kriging the chance of rounds.
        """
        if answer == BY_JUDGEMENT:
            return min(self.in_rounds, MOST_WEIGHT_UNDER_JUDGEMENT)
        return self.independently + self.in_rounds if answer == UNKNOWN else 1.0


WAYS = WayChances._fields
# Before a pattern is seen, for a survey whose analyst suspects preference. The simulated surveys come in these shares.
PRIOR_CHANCES = WayChances(0.24, 0.21, 0.35, 0.08, 0.12)


class LearntBias(NamedTuple):
    """How much too high kriging was in simulated surveys like this one, whose sites were chosen by judgement.

    The mean and the sd are for each unit of the variance that kriging leaves in a new measurement, since that is all
    that a preference can act on.
    """

    mean: float
    sd: float
    unknown_variance: float  # rough kriging's, on the model's scale


class PatternReading(NamedTuple):
    chances: WayChances
    bias: LearntBias
    is_familiar: bool  # whether the simulated surveys had any like this one


def read_pattern(survey: Survey) -> PatternReading:
    """Designed rows are left out, and the values are taken net of the covariates of the mean.

    The further a survey lies beyond the simulated ones, the nearer the chances go to their priors, and the wider the
    doubt about the bias.
    """
    sites, grid = survey.sites, Grid.filling(survey.open_ground, GROUND_PLACES)
    design = sites.design - sites.design.mean(axis=0)
    values = sites.means - design @ np.linalg.lstsq(design, sites.means)[0]
    # In cross-validation the pattern also has sites whose values are hidden, and may have few others.
    read = survey.preferential if survey.preferential.sum() >= FEWEST_SITES else np.ones(len(values), bool)
    found = summaries_of(sites.places[read], values[read], OpenGround(grid.centres(grid.inside)))

    beyond = max(strangeness(found.numbers), 1)
    trust = beyond**-4
    chances = np.maximum(trust * chances_of_ways(found.numbers) + (1 - trust) * np.array(PRIOR_CHANCES), LEAST_CHANCE)
    mean, sd = error_of_kriging(found.numbers)
    unknown = found.unit**2 * max(found.kriging.unknown_variance, 1e-3)
    per_variance = found.unit / unknown
    # A network's guess there counts for less, and what is taken off it goes into the doubt.
    bias = LearntBias(
        float(trust * mean * per_variance), float(np.hypot(sd, (1 - trust) * mean) * abs(per_variance)), unknown
    )
    return PatternReading(WayChances(*(chances / chances.sum()).tolist()), bias, beyond == 1)
