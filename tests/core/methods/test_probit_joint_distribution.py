"""The joint-distribution test of the sampler behind `exact`, and behind `discrete` with the probit link."""

import numpy as np
import pytest
import shapely

from psdash.core.data.geometry.uniform import point_masses, triangulate
from psdash.core.inference.mcmc.probit.chain import first_proposals
from psdash.core.inference.mcmc.probit.state import Points, ProbitState, ProbitTarget
from psdash.core.inference.mcmc.probit.sweep import Schedule, sweeps
from psdash.core.model.kernels.matern import Matern
from psdash.core.model.parameters import COMPILED_ORDER
from tests.core.methods import joint_distribution as joint
from tests.helpers import matern

WIDTH, HEIGHT, CAP = 2.0, 0.5, 30.0


def draw_from_model(theta, kappa, layout, rng):
    """Two sites are placed by design. On cells, the others are measured at their nodes only if snapped."""
    k, designed = rng.poisson(theta[5]), rng.random((2, 2)) * [WIDTH, HEIGHT]
    if layout == "exact":
        spots, where = rng.random((k, 2)) * [WIDTH, HEIGHT], np.arange(k)
    else:
        spots, where = joint.NODES, rng.choice(len(joint.NODES), k, p=joint.AREAS)
    places, where = np.vstack([designed, spots]), where + 2
    field = joint.draw_field(places, theta[3], kappa, rng)
    z = theta[4] * field[where] + rng.standard_normal(k)
    measured = [0, 1] + ([] if layout == "cells" else sorted(set(where[z > 0])))
    order = np.array(measured + sorted(set(where) - set(measured)))
    where = np.array([list(order).index(place) for place in where], np.int64)
    latents = np.bincount(where, z, len(order)) / np.sqrt(np.maximum(np.bincount(where, minlength=len(order)), 1))
    points = Points(*places[order].T.copy(), np.r_[where[z > 0], where[z < 0]])
    sites = joint.measure(places[measured], field[measured], theta, rng)
    return sites, int(np.sum(z > 0)), ProbitState(theta, points, latents, rng.random())


def statistics(state, sites, n):
    (mu, *_, beta, lambda_star), z, k = state.theta, state.latents, len(state.points.places)
    places = np.column_stack(state.points[:2])[state.points.places]
    pattern = [k, (k - lambda_star) ** 2 / lambda_star, matern(places[n:], places[:n], 0.2).sum()]
    latent = [
        z[state.points.places[:n]].mean(),
        z.sum(),
        np.log(z @ z),
        beta * z[: len(sites.means)] @ (sites.means - mu),
    ]
    return [*joint.parameter_statistics(state.theta, sites.means), *pattern, *latent, state.slack]


def largest_z(replicates, layout="exact", kappa=0.5, fixed=None, count=6):
    rng, fixed = np.random.default_rng(1), fixed or {}
    free = np.array([name not in fixed for name in COMPILED_ORDER])
    region = (
        triangulate(shapely.box(0, 0, WIDTH, HEIGHT)) if layout == "exact" else point_masses(joint.NODES, joint.AREAS)
    )
    known = Matern(kappa).table(), np.eye(2), region, joint.encoded(), free, CAP
    thetas, changes = joint.draw_parameters(replicates, fixed, rng), []
    for theta in thetas[thetas[:, -1] <= CAP]:
        sites, n, before = draw_from_model(theta, kappa, layout, rng)
        if n < 2:  # choosing among data sets leaves each one's posterior as it is
            continue
        model = ProbitTarget(sites.means, sites.counts, float(sum(sites.counts - 1)), sites.scatter, *known, n)
        proposals = first_proposals(free)
        proposals.joint.heading[0] = rng.choice([-1, 1])
        proposals.joint.shape[:, 2] += 0.5 * np.diag(proposals.joint.shape)  # oblique, as warm-up leaves them
        proposals.ridge.shape[:, 0] += np.diag(proposals.ridge.shape) * free[0]
        start = statistics(before, sites, n)
        after, _ = sweeps(model, before, proposals, Schedule(), count, 0.0, rng)
        changes.append(np.subtract(statistics(after, sites, n), start))
    return joint.largest_z(changes)


@pytest.mark.parametrize(
    "case",
    [
        {},
        {"layout": "cells"},
        {"layout": "snapped"},
        {"kappa": 1.5},
        {"fixed": {"phi": 0.4, "mu": 0.2}},
        {"fixed": {"beta": -1.5, "tau2": 0.3}},
        {"fixed": {"lambda_star": 15.0, "sigma2": 0.8}},
    ],
    ids=str,
)
@pytest.mark.slow
def test_sweeps_leave_the_joint_distribution_unchanged(case):
    assert largest_z(1_500 if case else 5_000, **case) < joint.MOST_Z


@pytest.mark.study
@pytest.mark.parametrize("layout", ["exact", "cells", "snapped"])
def test_the_same_with_many_more_replicates(layout):
    z = largest_z(100_000, layout, count=10)
    print(f"\n{layout}: the largest z is {z:.2f}")
    assert z < joint.MOST_Z
