"""One chain of the probit sampler: where it starts, and what its states say of the field."""

import math
from collections.abc import Callable, Generator
from dataclasses import replace
from functools import partial

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.covariates.covariate_set import LOG_MEAN_WEIGHT
from psdash.core.data.geometry.uniform import point_masses, uniform_points
from psdash.core.data.locations import Locations
from psdash.core.data.sites import Sites
from psdash.core.data.survey import Survey
from psdash.core.inference.mcmc.probit.covariate_moves import SamplingMove, draw_mean
from psdash.core.inference.mcmc.probit.points import draw_latents, root_counts, with_points
from psdash.core.inference.mcmc.probit.state import Points, ProbitState, ProbitTarget, RandomWalks
from psdash.core.inference.mcmc.probit.sweep import WARMING_UP, Schedule, sweeps
from psdash.core.inference.mcmc.random_walk import new_walk
from psdash.core.inference.mcmc.runner import Sampled, sample
from psdash.core.inference.mcmc.starts import dispersed_start
from psdash.core.inference.progress import Progress
from psdash.core.model.cell_pattern import CellPattern
from psdash.core.model.kernels.anisotropy import ISOTROPY
from psdash.core.model.kernels.correlation_function import CorrelationFunction
from psdash.core.model.model import Model
from psdash.core.model.parameters import AT_BETA, AT_LAMBDA_STAR, AT_MU, AT_PHI, AT_SIGMA2, AT_TAU2, COMPILED_ORDER
from psdash.core.model.prior_choice import COEFFICIENT_SD, encode_priors
from psdash.core.model.standard_units import StandardUnits
from psdash.core.posterior.component import Component
from psdash.core.posterior.readings import Readings
from psdash.core.settings.sampler import SamplerSettings


def sample_probit(
    survey: Survey,
    settings: SamplerSettings,
    sites: Sites,
    pattern: Array,
    triangles: Array,
    cap: float,
    on_cells: CellPattern | None = None,
) -> Generator[Progress, None, Sampled]:
    """`pattern` has the places of the preferential sites, and discarded points fall in `triangles`. Standard units."""
    model = settings.model
    units, priors = StandardUnits.of(survey, model), settings.priors_for(survey)
    target = ProbitTarget(
        means=sites.means,
        counts=sites.counts,
        repeats=float(sites.counts.sum() - len(sites.counts)),
        scatter=sites.scatter,
        table=model.covariance.function.table(),
        metric=(model.covariance.held or ISOTROPY).metric,
        triangles=triangles,
        priors=encode_priors(priors, units),
        free=np.isin(COMPILED_ORDER, settings.free),
        cap=cap,
        n_preferential=len(pattern),
    )

    def sampling_move() -> SamplingMove | None:
        return SamplingMove(on_cells) if on_cells and survey.covariates.sampling else None

    def component_of(state: ProbitState) -> Component:
        component = component_given_latents(user_sites, model, units, state)
        normaliser = (
            on_cells.exposure.normaliser(dict(zip(priors, state.theta, strict=True))) if on_cells else of_ground
        )
        return replace(component, theta={**component.theta, **normaliser})

    user_sites, share_open = units.user_sites(sites), survey.open_ground.area / survey.region.area
    of_ground = {LOG_MEAN_WEIGHT: math.log(share_open)} if survey.covariates.shape_sampling else {}
    start_chain = partial(
        ProbitChain, target, sites, pattern, model.covariance.function, units.to_standard(settings.fixed), sampling_move
    )
    return sample(start_chain, component_of, settings, units, priors)


def first_proposals(free: Array) -> RandomWalks:
    joint, variances, ridge = (
        [AT_TAU2, AT_SIGMA2, AT_PHI, AT_BETA],
        [AT_TAU2, AT_SIGMA2],
        [AT_MU, AT_BETA, AT_LAMBDA_STAR],
    )
    return RandomWalks(
        joint=new_walk(free[joint] * [0.4, 0.4, 0.4, 0.15], 0.35, lead=joint.index(AT_PHI)),
        variances=new_walk(free[variances] * 0.5, 0.3),
        ridge=new_walk(free[ridge] * [0.25, 0.15, 0.1], 0.3),
    )


def points_among(measured: Array, points: Array) -> Points:
    (xs, ys), (new_xs, new_ys) = measured.T.copy(), points.T.copy()
    return with_points(Points(xs, ys, np.empty(0, np.int64)), new_xs, new_ys)


class ProbitChain:
    def __init__(
        self,
        target: ProbitTarget,
        sites: Sites,
        pattern: Array,
        function: CorrelationFunction,
        fixed: dict[str, float],
        new_move: Callable[[], SamplingMove | None],
        rng: np.random.Generator,
    ) -> None:
        """The state's `theta` goes on with the coefficients of the mean and then of the sampling."""
        self.target, self.rng, n = target, rng, len(pattern)
        self.design, self.sampling_move = sites.design, new_move()
        self.proposals = first_proposals(target.free)
        # Long enough to hide the cost of the call, short enough that Cancel is prompt.
        self.block = 5 if len(sites.means) <= 150 else 1
        start = dispersed_start(sites, function, rng) | {"lambda_star": n * rng.uniform(1.5, 3)} | fixed
        start["lambda_star"] = min(start["lambda_star"], target.cap)
        discarded = uniform_points(target.triangles, max(0, int(start["lambda_star"]) - n), rng)
        points = points_among(sites.places, np.vstack([pattern, discarded]))
        latents = draw_latents(points, n, np.zeros(len(points.xs)), 0.0, rng)
        coefficients = np.zeros(self.design.shape[1] + (self.sampling_move.size if self.sampling_move else 0))
        self.state = ProbitState(
            np.r_[[start[name] for name in COMPILED_ORDER], coefficients], points, latents, rng.random()
        )

    def advance(self, gain: float) -> Array:
        if len(self.state.theta) == len(COMPILED_ORDER):
            return self._sweep(self.target, self.block, gain)
        return np.vstack([self._sweep(self._move_coefficients(gain), 1, gain) for _ in range(self.block)])

    def _sweep(self, target: ProbitTarget, count: int, gain: float) -> Array:
        schedule = WARMING_UP if gain else Schedule()
        self.state, draws = sweeps(target, self.state, self.proposals, schedule, count, gain, self.rng)
        return draws

    def _move_coefficients(self, gain: float) -> ProbitTarget:
        """Gives the model that the sweep sees, with the covariates' effects taken as known."""
        target, theta, count = self.target, self.state.theta.copy(), self.design.shape[1]
        of_mean, of_sampling = (
            slice(len(COMPILED_ORDER), len(COMPILED_ORDER) + count),
            slice(len(COMPILED_ORDER) + count, None),
        )
        if count:
            mean = draw_mean(target, self.state, self.design, np.full(count, float(COEFFICIENT_SD)), self.rng)
            theta[AT_MU], theta[of_mean] = mean[0], mean[1:]
            target = target._replace(means=target.means - self.design @ mean[1:])
        if move := self.sampling_move:
            theta[of_sampling] = move(theta[of_sampling], self.state, target.n_preferential, gain, self.rng)
            target = target._replace(triangles=point_masses(move.nodes, move.weights(theta[of_sampling])))
        self.state = self.state._replace(theta=theta)
        return target


def component_given_latents(sites: Sites, model: Model, units: StandardUnits, state: ProbitState) -> Component:
    """The signal given a state's z and the measurements, which varies less between states than a draw of it would.

    `sites` are in the user's units. Each z reads the signal as mu + sigma z / beta, with variance sigma2 / beta^2.
    """
    names = (*COMPILED_ORDER, *sites.covariates.mean_names, *sites.covariates.sampling_names)
    theta = units.to_user(dict(zip(names, state.theta, strict=True)))
    if theta["beta"] == 0:
        return Component.given_values(sites, model, theta)
    n, roots = len(sites.means), root_counts(state.points)
    loadings = theta["beta"] * np.maximum(roots, 1) / theta["sigma2"] ** 0.5
    readings, noise = theta["mu"] + state.latents / loadings, loadings**-2
    measurement_noise = theta["tau2"] / sites.counts
    weight = (roots[:n] > 0) * measurement_noise / (measurement_noise + noise[:n])
    readings[:n] = weight * readings[:n] + (1 - weight) * sites.less_covariates(theta)
    noise[:n] = (1 - weight) * measurement_noise
    others = units.user_places(np.column_stack([state.points.xs[n:], state.points.ys[n:]]))
    places = np.vstack([sites.places, others])
    return Component(model, theta, Readings(Locations(places), readings, noise), covariates=sites.covariates)
