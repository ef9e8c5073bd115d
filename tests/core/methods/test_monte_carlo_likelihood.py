"""mcla, mcem and saem."""

import numpy as np
import pytest
from scipy.special import softmax

import psdash
from psdash.core.inference.em.blocks import blocked_draws
from psdash.core.inference.em.complete import CompleteLikelihood
from psdash.core.inference.likelihood.importance import proposal_at
from psdash.core.inference.likelihood.laplace_search import LaplaceLikelihood
from psdash.core.inference.progress import LOG_LIKELIHOOD
from psdash.core.methods.table import finish, start
from tests.core.methods.test_laplace import SNAPPED, small_problem
from tests.helpers import failed_checks

METHODS = ["mcla", "mcem", "saem"]
STUDY = [pytest.param(seed, snap, marks=pytest.mark.study) for seed in (1, 2, 3) for snap in (True, False)]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("seed", "snap"), [(1, True), *STUDY[1:]])
@pytest.mark.slow
def test_galicia_reaches_the_maximum(galicia, reference, method, seed, snap):
    expected = reference["maximum_likelihood_galicia_1997"]["snap" if snap else "no_snap"]
    fit = psdash.fit(galicia, method, grid=(20, 20), snap=snap, seed=seed, check_model=False)
    summary = fit.summary()
    # Judged by fresh simulation, and not by the fit's own figure alone.
    found = summary["estimate"].to_dict()
    judge = psdash.fit(galicia, "mcla", grid=(20, 20), snap=snap, seed=99, fixed=found, check_model=False)
    print(f"\n{method}, seed {seed}, snap {snap}: {judge.log_likelihood - expected['log_likelihood']:+.3f}")
    assert [fit.log_likelihood, judge.log_likelihood] == pytest.approx([expected["log_likelihood"]] * 2, abs=0.15)
    assert list(failed_checks(fit)) == ["The data pin down every parameter"]  # as for laplace
    assert "Laplace" not in fit.findings[0].advice
    if snap:  # a complete-data information would make that of beta several times too small
        assert summary["sd"].to_dict() == pytest.approx(reference["laplace_galicia_1997"]["snap_20x20"]["sd"], rel=0.3)


def test_the_published_proposal_fails_its_check_on_galicia_and_says_what_to_do(galicia):
    fit = psdash.fit(galicia, "mcla", proposal="conditional", max_samples=2000, seed=1, **SNAPPED)
    assert "Set proposal to 'laplace'" in failed_checks(fit)["The importance weights are even enough"]
    assert fit.diagnostics["samples"] == 2000
    assert fit.diagnostics["weights_ess"] < 20


def test_under_weak_preference_both_proposals_agree_and_the_sample_grows_to_its_target():
    survey, _ = psdash.simulate(40, beta=0.3, link="log", seed=1)
    settings = {"grid": 8, "seed": 1, "target_error": 0.01, "max_samples": 50_000, "fixed": {"beta": 0.2}}
    ours, published = (psdash.fit(survey, "mcla", proposal=kind, **settings) for kind in ("laplace", "conditional"))
    assert published.diagnostics["monte_carlo_error"] <= 0.01
    assert published.diagnostics["samples"] > ours.diagnostics["samples"]
    assert published.log_likelihood == pytest.approx(ours.log_likelihood, abs=0.04)


@pytest.mark.slow
def test_the_monte_carlo_error_is_the_spread_between_seeds():
    survey, _ = psdash.simulate(40, beta=1, link="log", seed=1)
    fixed = {"mu": 4, "tau2": 0.1, "sigma2": 1.5, "phi": 0.15, "beta": 1}
    fits = [psdash.fit(survey, "mcla", grid=6, fixed=fixed, seed=seed, check_model=False) for seed in range(40)]
    stated = np.sqrt(np.mean([fit.diagnostics["monte_carlo_error"] ** 2 for fit in fits]))
    assert np.std([fit.log_likelihood for fit in fits]) == pytest.approx(stated, rel=0.35)


@pytest.mark.parametrize(("method", "e_step"), [("mcem", "hamiltonian"), ("saem", "blocks")])
@pytest.mark.slow
def test_em_climbs_from_krigings_estimates_and_says_when_it_was_stopped_short(galicia, method, e_step):
    steps, settings = [], {"grid": 10, "seed": 1, "e_step": e_step}
    fit = finish(start(galicia, method, settings), steps.append)
    first = {name: trace[0, 0] for name, trace in steps[-1].traces.items()}
    kriging = psdash.fit(galicia, "kriging").summary()["estimate"].to_dict()
    assert first.pop(LOG_LIKELIHOOD) < fit.log_likelihood - 10
    assert first == pytest.approx(kriging | {"beta": 0}, rel=1e-4)
    assert fit.log_likelihood == pytest.approx(
        psdash.fit(galicia, "mcla", grid=10, seed=1, check_model=False).log_likelihood, abs=0.1
    )
    short = psdash.fit(galicia, method, max_iterations=5, check_model=False, **settings)
    assert "Raise max_iterations" in failed_checks(short)["EM converged"]


@pytest.fixture(scope="module")
def skewed():
    problem = small_problem(2)
    return problem, problem.space.point({"mu": -0.5, "tau2": 0.3, "sigma2": 1.2, "phi": 0.2, "beta": 1.3})


def test_the_m_steps_gradient_agrees_with_finite_differences(skewed):
    problem, point = skewed
    q = CompleteLikelihood(problem, np.random.default_rng(1).standard_normal((7, 30)))
    slopes = [(q(point + step).value - q(point - step).value) / 2e-5 for step in 1e-5 * np.eye(5)]
    np.testing.assert_allclose(q(point).gradient(), slopes, rtol=1e-5)


@pytest.mark.parametrize("e_step", ["hamiltonian", "blocks"])
def test_each_e_step_finds_the_posterior_from_a_poor_start(skewed, e_step):
    problem, point = skewed
    (measured, proposal), rng = proposal_at(LaplaceLikelihood(problem), point), np.random.default_rng(1)
    noise = proposal.draw_noise(100_000, rng)
    weights, whitened = softmax(proposal.log_weights(proposal.offsets(noise))), proposal.whitened(noise)
    mean = weights @ whitened
    sd = np.sqrt(weights @ (whitened - mean) ** 2)
    if e_step == "blocks":
        draws = blocked_draws(
            measured.given.field, measured.strength, measured.counts, np.zeros((1500, 30)), 4, 300, rng
        )
    else:
        noise = np.full((1500, 60), 0.5)
        for _ in range(25):
            noise, _ = proposal.move(noise, rng.uniform(0.9, 2, 1500), 3, rng)
        draws = proposal.whitened(noise)
    assert np.abs((draws.mean(axis=0) - mean) / sd).max() < 4 / np.sqrt(1500)
    np.testing.assert_allclose(draws.std(axis=0), sd, rtol=4 / np.sqrt(3000))
