"""One chain of the exact sampler: where it starts, and what its states say of the field."""

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.survey import Sites
from psdash.core.methods.exact.state import Model, Proposals, State
from psdash.core.methods.exact.sweep import Schedule, sweeps
from psdash.core.methods.random_walk import new_walk
from psdash.core.methods.starts import dispersed_start
from psdash.core.model.field import ConditionalField
from psdash.core.model.parameters import BETA, LAMBDA_STAR, MU, NAMES, PHI, SIGMA2, TAU2, StandardUnits
from psdash.core.model.uniform import uniform_points


def first_proposals(free: Array) -> Proposals:
    joint, variances, ridge = [TAU2, SIGMA2, PHI, BETA], [TAU2, SIGMA2], [MU, BETA, LAMBDA_STAR]
    return Proposals(
        joint=new_walk(free[joint] * [0.4, 0.4, 0.4, 0.15], 0.35, lead=joint.index(PHI)),
        variances=new_walk(free[variances] * 0.5, 0.3),
        ridge=new_walk(free[ridge] * [0.25, 0.15, 0.1], 0.3),
    )


class Chain:
    def __init__(
        self, model: Model, sites: Sites, kappa: float, fixed: dict[str, float], rng: np.random.Generator
    ) -> None:
        self.model, self.rng, n = model, rng, len(sites.means)
        self.proposals = first_proposals(model.free)
        # Long enough to hide the cost of the call, short enough that Cancel is prompt.
        self.block = 5 if n <= 150 else 1
        start = dispersed_start(sites, kappa, rng)
        start["lambda_star"] *= model.n_preferential / n
        start |= fixed
        start["lambda_star"] = min(start["lambda_star"], model.cap)
        discarded = uniform_points(model.triangles, max(0, int(start["lambda_star"]) - model.n_preferential), rng)
        xs, ys = np.vstack([sites.places, discarded]).T.copy()
        latents = np.abs(rng.standard_normal(len(xs))) * np.r_[model.preferential, -np.ones(len(discarded))]
        self.state = State(np.array([start[name] for name in NAMES]), xs, ys, latents, rng.random())

    def advance(self, gain: float) -> Array:
        self.state, draws = sweeps(self.model, self.state, self.proposals, Schedule(), self.block, gain, self.rng)
        return draws


def field_given_latents(
    sites: Sites, preferential: Array, kappa: float, units: StandardUnits, state: State
) -> ConditionalField:
    """The signal given a state's z and the measurements, which varies less between states than a draw of it would.

    `sites` are in the user's units. Each z reads the signal as mu + sigma z / beta, with variance sigma2 / beta^2.
    """
    theta = units.to_user(dict(zip(NAMES, state.theta, strict=True)))
    if theta["beta"] == 0:
        return ConditionalField.given_values(sites, theta, kappa)
    n = len(sites.means)
    readings = theta["mu"] + theta["sigma2"] ** 0.5 * state.latents / theta["beta"]
    noise = np.full(len(readings), theta["sigma2"] / theta["beta"] ** 2)
    measurement_noise = theta["tau2"] / sites.counts
    weight = preferential * measurement_noise / (measurement_noise + noise[:n])
    readings[:n] = weight * readings[:n] + (1 - weight) * sites.means
    noise[:n] = (1 - weight) * measurement_noise
    discarded = units.user_places(np.column_stack([state.xs[n:], state.ys[n:]]))
    return ConditionalField(theta, kappa, np.vstack([sites.places, discarded]), readings, noise)
