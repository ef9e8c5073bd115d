"""The joint-distribution test of the sampler behind `discrete` with the log link."""

import numpy as np
import pytest

from psdash.core.inference.mcmc.joint.chain import JointChain
from psdash.core.inference.mcmc.joint.independence_proposal import IndependenceProposal
from psdash.core.inference.mcmc.joint.log_link_target import LogLinkTarget
from psdash.core.model.model import Model
from psdash.core.model.parameters import COMPILED_ORDER
from psdash.core.model.priors import Normal
from psdash.core.model.sampling.log_link import LogLink
from psdash.core.numerics.t_mixture import TMixture
from psdash.core.solvers.solver import DENSE
from tests.core.methods import joint_distribution as joint

MODEL = Model(sampling=LogLink(total_is_given=False))
PRIORS = joint.PRIORS | {"beta": Normal(0.4, 0.6)}
CENTRE = {"mu": 0, "tau2": 0.6, "sigma2": 0.9, "phi": -0.7, "beta": 0.7, "lambda_star": 2.8}
SPREAD = {"mu": 1, "tau2": 0.12, "sigma2": 0.2, "phi": 0.6, "beta": 0.7, "lambda_star": 0.4}


def arbitrary_envelope(names, rng):
    """Any envelope must leave the posterior alone, so its correction is pure noise."""
    centre, spread = (np.array([each[name] for name in names]) for each in (CENTRE, SPREAD))
    mixture = TMixture(np.array([0.7, 0.3]), np.array([centre, centre + spread]), np.array([np.diag(spread**2)] * 2))
    points = mixture.draw(12, rng)
    return IndependenceProposal(mixture, points, mixture.log_density(points) + rng.standard_normal(12))


def noise_behind(proposal, field, rng):
    """A draw of the noise given that it yields this field."""
    linear, noise = proposal.offsets(np.eye(2 * proposal.size)).T, proposal.draw_noise(1, rng)[0]
    return noise + np.linalg.lstsq(linear, field - proposal.centre - linear @ noise)[0]


def statistics(state, sites, counts):
    theta = [state.theta[name] for name in COMPILED_ORDER]
    log_total = np.log(theta[5] * joint.AREAS @ np.exp(state.field))
    field = [state.field.mean(), np.log(state.field.var()), counts @ state.field / counts.sum(), log_total]
    return [*joint.parameter_statistics(theta, sites.means), *field]


def largest_z(replicates, fixed):
    rng, changes = np.random.default_rng(1), []
    envelope = arbitrary_envelope([name for name in COMPILED_ORDER if name not in fixed], rng)
    for theta in joint.draw_parameters(replicates, fixed, rng, PRIORS):
        places = rng.random((5, 2)) * [2, 0.5]
        field = joint.draw_field(np.vstack([joint.NODES, places]), theta[3], 0.5, rng)
        at_nodes = theta[4] * np.sqrt(theta[2]) * field[:8]
        counts = rng.poisson(theta[5] * joint.AREAS * np.exp(at_nodes)).astype(float)
        if not counts.any():
            continue
        sites = joint.measure(places, field[8:], theta, rng)
        conditioner, priors = (
            DENSE.conditioner(sites.places, joint.NODES),
            {name: PRIORS[name] for name in COMPILED_ORDER},
        )
        model = LogLinkTarget(MODEL, sites, joint.pattern_of(counts), conditioner, priors, fixed, counts + 0.5)
        chain, point = JointChain(model, envelope, rng), model.point(dict(zip(COMPILED_ORDER, theta, strict=True)))
        assert chain.place(point, noise_behind(model.at(point).proposal, at_nodes, rng))
        np.testing.assert_allclose(
            [*map(chain.state.theta.get, COMPILED_ORDER), *chain.state.field], [*theta, *at_nodes], atol=1e-6
        )
        before = statistics(chain.state, sites, counts)
        chain.advance(0.0)
        changes.append(np.subtract(statistics(chain.state, sites, counts), before))
    return joint.largest_z(changes)


@pytest.mark.parametrize("fixed", [{}, {"beta": -0.9, "mu": 0.2}], ids=str)
@pytest.mark.slow
def test_moves_leave_the_joint_distribution_unchanged(fixed):
    assert largest_z(300 if fixed else 700, fixed) < joint.MOST_Z


@pytest.mark.study
def test_the_same_with_many_more_replicates():
    z = largest_z(15_000, {})
    print(f"\nlog link: the largest z is {z:.2f}")
    assert z < joint.MOST_Z


def test_the_noise_behind_a_field_is_that_of_a_plain_least_squares():
    rng, theta = np.random.default_rng(1), dict(zip(COMPILED_ORDER, [0.2, 0.3, 1.1, 0.4, -0.8, 12.0], strict=True))
    places, counts = rng.random((5, 2)) * [2, 0.5], rng.poisson(2, 8).astype(float)
    sites = joint.measure(places, rng.normal(size=5), list(theta.values()), rng)
    conditioner, priors = DENSE.conditioner(places, joint.NODES), {name: PRIORS[name] for name in COMPILED_ORDER}
    model = LogLinkTarget(MODEL, sites, joint.pattern_of(counts), conditioner, priors, {}, counts + 0.5)
    proposal, field = model.at(model.point(theta)).proposal, rng.normal(size=8)
    plain = noise_behind(proposal, field, np.random.default_rng(2))
    np.testing.assert_allclose(proposal.noise_behind(field, np.random.default_rng(2)), plain, atol=1e-9)
