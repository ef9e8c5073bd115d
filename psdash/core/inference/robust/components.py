"""The posterior of `robust`: a weighted mixture of kriging and two corrections of it.

One correction is learnt from simulated surveys. The other is the bent link's, which the chains sampled.

If the field is normal given the measurements, with covariance C, then its mean once the sites are counted too is
higher by C times the mean slope of their log-likelihood (Stein's identity). So a component needs only that slope at
each node, the sites' score, as its `mean_shift`, and is no dearer to map than kriging is.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import cycle

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.geometry.cells import CellValues
from psdash.core.inference.likelihood.problem import Problem
from psdash.core.inference.robust.chain import LINK_NAMES, Setup, Sums
from psdash.core.inference.robust.rough_values import slope_for
from psdash.core.inference.robust.support_points import evenly_by_weight
from psdash.core.inference.site_choice.ways import LearntBias
from psdash.core.inference.within_cells import DOUBT, SIMULATED_MULTIPLE, share_within
from psdash.core.model.sampling.learnt_bias import LearntBiasSampling
from psdash.core.posterior.component import Component, WithinCells
from psdash.core.posterior.posterior import Posterior

# Three things are in doubt at one support point: the link's slope, the size of the allowance within cells, and how much
# of the nugget is real. These signs put each of them 1 sd to either side, with no correlation between them.
SIGNS = ((1, 1, 1), (-1, 1, -1), (-1, -1, 1), (1, -1, -1))
# The share of the nugget that is real variation, which sites could follow, is taken as uniform from 0 to 1.
REAL_SHARE, REAL_SHARE_SD = 1 / 2, 1 / math.sqrt(12)
# Each component of a large survey takes long to map, and they differ little.
SITES_TIMES_GROUPS, FEWEST_GROUPS, MOST_GROUPS = 2400, 2, 8
# Of the correction, where sites were drawn to the spot. Alone the learnt bias is closer on open ground, and the link
# on thin ground. They err in different ways, and their disagreement widens the interval.
SHARE_OF_THE_LINK = 0.25
# No model is ever dropped, so that a fit can always say what another answer would give.
LEAST_WEIGHT = 1e-6
# As a variance within cells, in units of the field's, this makes an allowance proportional to the unknown variance.
UNBOUNDED = 1e6

# From a point of the covariance parameters, kriging there.
Kriged = Callable[[Array], Component]


def robust_posterior(
    problem: Problem, setup: Setup, sums: Sums, estimates: Mapping[str, float], link_is_settled: bool
) -> Posterior:
    """`estimates` has the posterior means in standard units, for the parameters that a map does not vary."""
    pattern, survey, model = problem.pattern, problem.survey, problem.model
    intensity = pattern.intensity(estimates, survey.n_preferential * sums.shares / sums.shares.sum())
    groups = int(np.clip(SITES_TIMES_GROUPS // survey.n_sites, FEWEST_GROUPS, MOST_GROUPS))

    sites_at = cache(lambda point: setup.covariances.user_sites(np.array(point)))

    def kriged(point: Array) -> Component:
        theta = pattern.theta_for_maps({**estimates, **setup.covariances.theta(point)})
        options = {"mu_is_estimated": "mu" not in setup.fixed, "cell_intensity": intensity, "solver": problem.solver}
        return Component.kriged(sites_at(tuple(point)), model, theta, **options)

    plain = [kriged(point) for point in setup.weighted.balanced(at_least=8 if groups > FEWEST_GROUPS else 2)]
    ignorable = Posterior.of(replace(each, model=model.ignoring_sites()) for each in plain)
    learnt = _less_learnt_bias(problem, plain, setup.pattern.bias)
    shifted = _shifted(problem, kriged, _MeanShifts(sums, setup), groups)

    chances = setup.pattern.chances
    corrected = float(np.clip(1 - setup.ignorable_weight, LEAST_WEIGHT, 1 - LEAST_WEIGHT))
    # Evenly spaced sites, lines and groups are unlike any that the link would place, so it has no say in them.
    of_link = SHARE_OF_THE_LINK * chances.on_the_spot / chances.by_judgement
    of_link = max(of_link * link_is_settled, LEAST_WEIGHT)
    if set(setup.fixed) & set(LINK_NAMES):  # the user asks what that very link implies
        of_link = 1 - LEAST_WEIGHT
    return Posterior.average(
        [(corrected * of_link, shifted), (corrected * (1 - of_link), learnt), (1 - corrected, ignorable)]
    )


def _lowered(component: Component, slope: float) -> Component:
    """The component lowered by the slope times the variance that is left in a new measurement."""
    allowance = WithinCells(slope, UNBOUNDED * component.variance, slope * component.noise_variance)
    return replace(component, within_cells=allowance)


def _less_learnt_bias(problem: Problem, plain: Sequence[Component], bias: LearntBias) -> Posterior:
    """Kriging less the learnt bias. Its components take that 1 sd larger and smaller in turn."""
    survey, components = problem.survey, []
    share = survey.n_preferential / survey.n_sites
    for component, sign in zip([*plain] * (2 if len(plain) == 1 else 1), cycle((1, -1))):
        slope = share * (bias.mean + sign * math.copysign(bias.sd, bias.mean))
        if not survey.is_gaussian:
            slope = slope_for(slope * bias.unknown_variance, survey, component, problem.pattern.cells)
        model = replace(component.model, sampling=LearntBiasSampling())
        components.append(replace(_lowered(component, slope), model=model))
    return Posterior.of(components)


def _shifted(problem: Problem, kriged: Kriged, mean_shifts: "_MeanShifts", groups: int) -> Posterior:
    """The bent link's correction: kriging with a mean shift, at support points that the chains visited."""
    components = []
    for number, support_point in enumerate(mean_shifts.typical_support_points(len(SIGNS) * groups)):
        # They come in order of their effect. Every other group has its signs turned, so that no sign follows that.
        group, member = divmod(number, len(SIGNS))
        of_slope, of_size, of_nugget = SIGNS[member] * np.array((-1) ** group)
        site_score, slope = mean_shifts.at(support_point, of_slope)
        component = replace(
            kriged(mean_shifts.points[support_point]), mean_shift=CellValues(problem.pattern.cells, site_score)
        )
        allowance = _allowance(
            problem, component, slope, component.sd * mean_shifts.field_sds[support_point], of_size, of_nugget
        )
        components.append(replace(component, within_cells=allowance))
    return Posterior.of(components)


class _MeanShifts:
    """The sites' mean score at each support point, and how it changes with the link's slope."""

    def __init__(self, sums: Sums, setup: Setup) -> None:
        self._visits, self._setup = sums.visits, setup
        visits = np.maximum(sums.visits, 1)
        self._site_scores, self._slopes = sums.site_scores / visits[:, None], sums.slopes / visits
        self.points, self.field_sds = setup.support_points.points, sums.field_sds / visits
        scatter = np.sum(sums.squared_slopes - sums.slopes * self._slopes)
        together = np.sum(sums.site_scores_by_slopes - sums.site_scores * self._slopes[:, None], axis=0)
        self._slope_sd = math.sqrt(max(scatter, 0) / sums.visits.sum())
        self._site_score_by_slope = together / scatter if self._slope_sd > 1e-6 else np.zeros(len(together))

    def at(self, support_point: int, sds: float) -> tuple[Array, float]:
        """The score and the slope at a support point, with the slope so many sds from its mean there."""
        change = sds * math.copysign(self._slope_sd, self._slopes @ self._visits)  # so that mirrored values mirror it
        site_score = self._site_scores[support_point] + change * self._site_score_by_slope
        return site_score, self._slopes[support_point] + change

    def typical_support_points(self, count: int) -> Array:
        """Support points, as often as the chains visited them, in order of how far each moves the regional mean."""
        setup = self._setup
        shifts = []
        for point, root, site_score in zip(
            setup.support_points.points, setup.support_points.fields.transposed_roots, self._site_scores, strict=True
        ):
            sd = math.sqrt(setup.covariances.theta(point)["sigma2"])
            shifts.append(abs(sd * (root @ setup.sites.areas) @ (root @ site_score)))
        order = np.argsort(shifts)
        return order[evenly_by_weight(self._visits[order], count)]


def _allowance(
    problem: Problem, component: Component, slope: float, field_sd: float, of_size: float, of_nugget: float
) -> WithinCells:
    """The preference that the cells cannot see. `slope` is per `field_sd`, the field's own sd within the region."""
    survey, cells = problem.survey, problem.pattern.cells
    slope *= survey.n_preferential / survey.n_sites
    variance = component.variance * share_within(*cells.sides, component.kernel)
    # Sites that follow the field and a real nugget together raise their readings by the slope times the nugget.
    real_nugget = (REAL_SHARE + of_nugget * REAL_SHARE_SD) * component.noise_variance
    offset = slope * real_nugget / math.sqrt(field_sd**2 + real_nugget)
    whole_sd = math.sqrt(field_sd**2 + variance)
    return WithinCells(SIMULATED_MULTIPLE * (1 + of_size * DOUBT) * slope / whole_sd, variance, offset)
