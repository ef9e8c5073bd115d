"""One chain of the probit sampler: where it starts, and what its states say of the field."""

from collections.abc import Generator
from functools import partial

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.survey import Sites, Survey
from psdash.core.methods.exact.points import draw_latents, root_counts, with_points
from psdash.core.methods.exact.state import Model, Points, Proposals, State
from psdash.core.methods.exact.sweep import Schedule, sweeps
from psdash.core.methods.mcmc import Sampled, sample
from psdash.core.methods.method import Progress
from psdash.core.methods.random_walk import new_walk
from psdash.core.methods.settings import SamplerSettings
from psdash.core.methods.starts import dispersed_start
from psdash.core.model.covariance import correlation_table
from psdash.core.model.field import ConditionalField
from psdash.core.model.parameters import BETA, LAMBDA_STAR, MU, NAMES, PHI, SIGMA2, TAU2, StandardUnits
from psdash.core.model.priors import encode_priors
from psdash.core.model.uniform import uniform_points


def sample_probit(
    survey: Survey, settings: SamplerSettings, sites: Sites, pattern: Array, triangles: Array, cap: float
) -> Generator[Progress, None, Sampled]:
    """`pattern` has the places of the preferential sites, and discarded points fall in `triangles`. Standard units."""
    units, priors = StandardUnits.of(survey), settings.priors_for(survey)
    model = Model(
        means=sites.means,
        counts=sites.counts,
        repeats=float(sites.counts.sum() - len(sites.counts)),
        scatter=sites.scatter,
        table=correlation_table(settings.kappa),
        triangles=triangles,
        priors=encode_priors(priors, units),
        free=np.isin(NAMES, settings.free),
        cap=cap,
        n_preferential=len(pattern),
    )
    start_chain = partial(Chain, model, sites, pattern, settings.kappa, units.to_standard(settings.fixed))
    field_of = partial(field_given_latents, units.user_sites(sites), settings.kappa, units)
    return sample(start_chain, field_of, settings, units, priors)


def first_proposals(free: Array) -> Proposals:
    joint, variances, ridge = [TAU2, SIGMA2, PHI, BETA], [TAU2, SIGMA2], [MU, BETA, LAMBDA_STAR]
    return Proposals(
        joint=new_walk(free[joint] * [0.4, 0.4, 0.4, 0.15], 0.35, lead=joint.index(PHI)),
        variances=new_walk(free[variances] * 0.5, 0.3),
        ridge=new_walk(free[ridge] * [0.25, 0.15, 0.1], 0.3),
    )


def points_among(measured: Array, points: Array) -> Points:
    (xs, ys), (new_xs, new_ys) = measured.T.copy(), points.T.copy()
    return with_points(Points(xs, ys, np.empty(0, np.int64)), new_xs, new_ys)


class Chain:
    def __init__(
        self,
        model: Model,
        sites: Sites,
        pattern: Array,
        kappa: float,
        fixed: dict[str, float],
        rng: np.random.Generator,
    ) -> None:
        self.model, self.rng, n = model, rng, len(pattern)
        self.proposals = first_proposals(model.free)
        # Long enough to hide the cost of the call, short enough that Cancel is prompt.
        self.block = 5 if len(sites.means) <= 150 else 1
        start = dispersed_start(sites, kappa, rng) | {"lambda_star": n * rng.uniform(1.5, 3)} | fixed
        start["lambda_star"] = min(start["lambda_star"], model.cap)
        discarded = uniform_points(model.triangles, max(0, int(start["lambda_star"]) - n), rng)
        points = points_among(sites.places, np.vstack([pattern, discarded]))
        latents = draw_latents(points, n, np.zeros(len(points.xs)), 0.0, rng)
        self.state = State(np.array([start[name] for name in NAMES]), points, latents, rng.random())

    def advance(self, gain: float) -> Array:
        self.state, draws = sweeps(self.model, self.state, self.proposals, Schedule(), self.block, gain, self.rng)
        return draws


def field_given_latents(sites: Sites, kappa: float, units: StandardUnits, state: State) -> ConditionalField:
    """The signal given a state's z and the measurements, which varies less between states than a draw of it would.

    `sites` are in the user's units. Each z reads the signal as mu + sigma z / beta, with variance sigma2 / beta^2.
    """
    theta = units.to_user(dict(zip(NAMES, state.theta, strict=True)))
    if theta["beta"] == 0:
        return ConditionalField.given_values(sites, theta, kappa)
    n, roots = len(sites.means), root_counts(state.points)
    loadings = theta["beta"] * np.maximum(roots, 1) / theta["sigma2"] ** 0.5
    readings, noise = theta["mu"] + state.latents / loadings, loadings**-2
    measurement_noise = theta["tau2"] / sites.counts
    weight = (roots[:n] > 0) * measurement_noise / (measurement_noise + noise[:n])
    readings[:n] = weight * readings[:n] + (1 - weight) * sites.means
    noise[:n] = (1 - weight) * measurement_noise
    others = units.user_places(np.column_stack([state.points.xs[n:], state.points.ys[n:]]))
    return ConditionalField(theta, kappa, np.vstack([sites.places, others]), readings, noise)
