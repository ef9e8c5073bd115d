"""One chain of `robust`, with the running sums from which its part of the posterior is made."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.inference.robust.covariances import CovariancePosterior, WeightedPoints
from psdash.core.inference.robust.moves import MOST_STEPS, TRAJECTORY_LENGTH, Walker, iterate
from psdash.core.inference.robust.sites import SamplingEffects
from psdash.core.inference.robust.support_points import SupportPoints
from psdash.core.inference.robust.target import (
    BEND,
    CLUSTERING_SD,
    FIELD_SD,
    KNEE,
    LOG_PHI,
    MEAN_SLOPE,
    PARAMETERS,
    SLOPE,
    FieldPriors,
    SiteModel,
    run_starts,
    wave_sizes,
)
from psdash.core.inference.site_choice.ways import PatternReading
from psdash.core.model.parameters import BENT_LINK_PARAMETERS
from psdash.core.numerics.compiled import compiled

LINK_NAMES = [parameter.name for parameter in BENT_LINK_PARAMETERS]
FIRST_STEP, USUAL_PHI = 0.12, 0.07
# About how much one site adds to the posterior precision of each parameter, and of a wave of size 1.
INFORMATION_OF_A_SITE = {SLOPE: 1 / 16, BEND: 1 / 45, KNEE: 1 / 40, CLUSTERING_SD: 1 / 10, LOG_PHI: 1 / 40}
INFORMATION_FOR_A_WAVE = 1 / 5


class Sums(NamedTuple):
    """Sums over the iterations after warm-up. All but `shares` have a row for each support point."""

    visits: Array
    site_scores: Array  # (support points, cells)
    slopes: Array  # of the link, averaged over the region
    squared_slopes: Array
    site_scores_by_slopes: Array  # (support points, cells)
    field_sds: Array
    shares: Array  # (cells,)

    @classmethod
    def empty(cls, support_points: int, cells: int) -> "Sums":
        by_support_point, by_both = (support_points,), (support_points, cells)
        return cls(
            *map(
                np.zeros,
                (by_support_point, by_both, by_support_point, by_support_point, by_both, by_support_point, (cells,)),
            )
        )

    @classmethod
    def of_all(cls, sums: Sequence["Sums"]) -> "Sums":
        return cls(*(np.sum(parts, axis=0) for parts in zip(*sums, strict=True)))


@dataclass(frozen=True, eq=False)
class Setup:
    """What all the chains of one fit share, in standard units."""

    covariances: CovariancePosterior
    weighted: WeightedPoints
    support_points: SupportPoints
    sites: SiteModel
    effects: SamplingEffects
    fixed: Mapping[str, float]
    pattern: PatternReading

    @property
    def ignorable_weight(self) -> float:
        """The chance that the sites' places say nothing that the values do not."""
        return self.pattern.chances.ignorable_weight(self.covariances.kriging.survey.sites_chosen)


class RobustChain:
    """The chain samples the posterior under the bent link.

    Its draws of the field's own parameters allow for the chance that the sites' places say nothing: that often, it
    reports a draw given the measurements alone in the place of its own.
    """

    block = 10
    state = None  # the posterior is made from `sums`

    def __init__(self, setup: Setup, names: Sequence[str], rng: np.random.Generator) -> None:
        """`names` are the columns of the draws."""
        self._setup, self._names, self._rng = setup, names, rng
        fields = setup.support_points.fields
        values = setup.covariances.kriging.sites.means
        self._walker = new_walker(setup.sites, fields, setup.fixed, _leaning(values), rng)
        self.sums = Sums.empty(*fields.means.shape)
        self.evaluations = 0.0  # of the density, roughly

    def advance(self, gain: float) -> Array:
        setup = self._setup
        positions, support_points = _advance(
            setup.sites, setup.support_points.fields, self._walker, self.sums, self.block, gain, self._rng
        )
        self.evaluations += self.block * min(TRAJECTORY_LENGTH / math.exp(self._walker.log_step[0]), MOST_STEPS)
        first_wave, _, first_score = run_starts(setup.sites)
        of_link = positions[:, :PARAMETERS].copy()
        of_link[:, CLUSTERING_SD] = np.abs(of_link[:, CLUSTERING_SD])
        of_link[:, LOG_PHI] = np.exp(of_link[:, LOG_PHI])
        of_sampling = setup.effects.coefficients(positions[:, PARAMETERS:first_wave])
        of_field = [self._of_the_field(*each) for each in zip(support_points, positions[:, first_score:], strict=True)]

        names = [*LINK_NAMES, *setup.effects.names, *setup.covariances.names, *setup.covariances.mean_names]
        drawn = dict(zip(names, np.hstack([of_link, of_sampling, of_field]).T, strict=True))
        return np.column_stack([drawn.get(name, np.full(self.block, setup.fixed.get(name))) for name in self._names])

    def _of_the_field(self, support_point: int, scores: Array) -> Array:
        """A draw of the free covariance parameters, and then of mu and the mean's coefficients."""
        setup, rng = self._setup, self._rng
        if rng.random() < setup.ignorable_weight:
            point = _pick(setup.weighted.weights, rng)
            mean = setup.weighted.means[point].draw(rng)
        else:
            point = _pick(setup.weighted.weights * (setup.support_points.of_points == support_point), rng)
            mean = setup.support_points.means[support_point].draw(rng, scores)
        return np.concatenate([setup.covariances.values(setup.weighted.points[point]), mean])


def new_walker(
    sites: SiteModel, fields: FieldPriors, fixed: Mapping[str, float], leaning: float, rng: np.random.Generator
) -> Walker:
    """A dispersed start. `leaning` is +1 or -1, and is the opposite for mirrored values."""
    first_wave, first_speckle, first_score = run_starts(sites)
    size, count = first_score + len(sites.counts), sites.counts.sum()

    precisions = np.ones(size)
    for parameter, information in INFORMATION_OF_A_SITE.items():
        precisions[parameter] += count * information
    shares = sites.counts / count
    precisions[PARAMETERS:first_wave] += count * (sites.covariates**2 @ shares - (sites.covariates @ shares) ** 2)
    precisions[first_wave:first_speckle] += (
        count * INFORMATION_FOR_A_WAVE * wave_sizes(USUAL_PHI, len(sites.shapes))[0][:-1] ** 2
    )
    signs = np.ones(size)
    signs[[SLOPE, BEND, KNEE]] = signs[first_score:] = leaning
    speeds = signs / np.sqrt(precisions)

    position = speeds * rng.standard_normal(size)
    position[CLUSTERING_SD] += 0.5
    position[LOG_PHI] += math.log(USUAL_PHI)
    for parameter, name in enumerate(LINK_NAMES):
        if name in fixed:
            position[parameter] = math.log(fixed[name]) if parameter == LOG_PHI else fixed[name]
            speeds[parameter] = 0
    support_point = np.array([_pick(np.exp(fields.log_weights), rng)])
    return Walker(position, support_point, np.array([math.log(FIRST_STEP)]), speeds)


def _leaning(values: Array) -> float:
    return math.copysign(1, np.mean((values - values.mean()) ** 3))


def _pick(weights: Array, rng: np.random.Generator) -> int:
    cumulative = weights.cumsum()
    return int(cumulative.searchsorted(rng.random() * cumulative[-1], "right"))


@compiled
def _advance(
    sites: SiteModel, fields: FieldPriors, walker: Walker, sums: Sums, count: int, gain: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The position and the support point after each of `count` iterations. After warm-up they are added to `sums`."""
    positions, support_points = np.empty((count, len(walker.position))), np.empty(count, np.int64)
    for iteration in range(count):
        seen = iterate(sites, fields, walker, gain, rng)
        support_point = support_points[iteration] = walker.support_point[0]
        for i in range(len(walker.position)):
            positions[iteration, i] = walker.position[i]
        if gain > 0:
            continue
        slope = seen.figures[MEAN_SLOPE]
        sums.visits[support_point] += 1
        sums.slopes[support_point] += slope
        sums.squared_slopes[support_point] += slope**2
        sums.field_sds[support_point] += seen.figures[FIELD_SD]
        for j in range(len(seen.site_score)):
            sums.site_scores[support_point, j] += seen.site_score[j]
            sums.site_scores_by_slopes[support_point, j] += seen.site_score[j] * slope
            sums.shares[j] += seen.shares[j]
    return positions, support_points
