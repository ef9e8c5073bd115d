"""The chance of each way of choosing sites, and so the weight of kriging against a correction."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from psdash.core.data.geometry.grid import Grid
from psdash.core.data.site_choice import BY_JUDGEMENT, IN_ROUNDS, INDEPENDENTLY, UNKNOWN
from psdash.core.data.survey import Survey
from psdash.core.inference.site_choice.network import network_chances
from psdash.core.inference.site_choice.summaries import pattern_summaries

GROUND_PLACES = 3000
# No way is ever ruled out by the pattern alone, since real surveys differ from all the simulated ones.
LEAST_CHANCE = 1e-3
PREFIX = "chance_"


class WayChances(NamedTuple):
    """What the pattern alone says. Only under the third way do the sites' places tell more than their values do."""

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
        return {
            INDEPENDENTLY: self.independently,
            BY_JUDGEMENT: self.on_the_spot + self.in_zones,
            IN_ROUNDS: self.in_rounds,
        }

    def ignorable_weight(self, answer: str) -> float:
        """The chance that kriging is right, given the pattern and the analyst's answer."""
        if answer == UNKNOWN:
            return 1 - self.on_the_spot
        return self.in_zones / (self.on_the_spot + self.in_zones) if answer == BY_JUDGEMENT else 1.0


WAYS = WayChances._fields


def way_chances(survey: Survey) -> WayChances:
    """Designed rows are left out, and the values are taken net of the covariates of the mean."""
    sites, grid = survey.sites, Grid.filling(survey.open_ground, GROUND_PLACES)
    design = sites.design - sites.design.mean(axis=0)
    values = sites.means - design @ np.linalg.lstsq(design, sites.means)[0]
    ground = grid.centres(grid.inside)
    summaries = pattern_summaries(survey.pattern, values[survey.preferential], ground, survey.open_ground.area)
    chances = np.maximum(network_chances(summaries), LEAST_CHANCE)
    return WayChances(*(chances / chances.sum()).tolist())
