from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import shapely

import psdash
from psdash.core.analysis.checks import pattern, run
from psdash.core.analysis.checks.pattern import PATTERN
from psdash.core.analysis.checks.priors import PRIORS, prior_check
from psdash.core.analysis.checks.reach import AMONG_MEASUREMENTS, REACH, void_check
from psdash.core.analysis.checks.residuals import CORRELATION, SHAPE
from psdash.core.analysis.checks.scale import SCALE
from psdash.core.analysis.checks.support import STAGES, SUPPORT, stage_check
from psdash.core.model.model import Model
from tests.helpers import failures, fit_quickly, saved_fit, strip_survey

COMPILED_ORDER = [SUPPORT, PATTERN, SHAPE, CORRELATION, PRIORS, REACH, AMONG_MEASUREMENTS]


def random_survey(seed, n=100, **options):
    return psdash.simulate(n, design="random", grid=100, seed=seed, **options)[0]


def changed(survey, **columns):
    return replace(survey, table=survey.table.assign(**columns))


def follow_up_sites(seed):
    """Every random site gets two close neighbours, in a field that is smooth over a far longer range."""
    survey, rng = random_survey(seed, 50, phi=0.3), np.random.default_rng(seed)
    table = survey.table.iloc[np.repeat(np.arange(50), 3)] + rng.normal(0, [0.005, 0.005, 0.3], (150, 3))
    table = table.clip([0, 0, -99], [1, 1, 99]).reset_index(drop=True)
    return psdash.fit(replace(survey, table=table), "laplace", grid=10, seed=seed)


def planned_sites(seed):
    x, y = (np.mgrid[:10, :10].reshape(2, -1) + 0.5) / 10
    survey, truth = psdash.simulate(100, grid=10, seed=seed)
    return psdash.fit(
        changed(survey, x=x, y=y, value=truth["signal"].to_numpy().T.ravel()), "laplace", grid=10, seed=seed
    )


def one_wrong_value(seed):
    survey = random_survey(seed)
    return psdash.fit(changed(survey, value=survey.table["value"] + 8 * (survey.table.index == 0)), "kriging")


def skewed_values(seed):
    survey = random_survey(seed, 150)
    return psdash.fit(changed(survey, value=np.exp(survey.table["value"])), "kriging")


def empty_sea(seed):
    survey = replace(random_survey(seed, 60, phi=0.08), region=shapely.box(0, 0, 3, 1))
    return psdash.fit(survey, "laplace", grid=15, fixed={"phi": 0.08})


def forced_correction(seed):
    survey = replace(random_survey(seed, 40), region=shapely.box(0, 0, 6, 6))
    return psdash.fit(survey, "laplace", grid=12, fixed={"beta": 0.4, "phi": 0.6, "sigma2": 30})


def fit_of(seed, method, n=100, **settings):
    return psdash.fit(random_survey(seed, n), method, seed=seed, **settings)


BROKEN = {
    "follow-up sites": (follow_up_sites, PATTERN, "more tightly"),
    "planned sites": (planned_sites, PATTERN, "keeps sites apart"),
    "a wrong value": (one_wrong_value, SHAPE, "too large for chance"),
    "skewed values": (skewed_values, SCALE, "transform"),
    "too little variance": (
        lambda seed: fit_of(seed, "kriging", fixed={"sigma2": 0.3, "tau2": 0.02, "phi": 0.15}),
        SHAPE,
        "too narrow",
    ),
    "too short a range": (lambda seed: fit_of(seed, "kriging", 200, fixed={"phi": 0.005}), CORRELATION, "share"),
    "a firm wrong prior": (
        lambda seed: fit_of(
            seed,
            "bayes-kriging",
            40,
            priors={"mu": "Normal(1, 0.1)", "sigma2": "Gamma(150, 100)", "phi": "Gamma(150, 1000)"},
            max_draws=200,
        ),
        PRIORS,
        "prior on",
    ),
    "kriging of preferential sites": (
        lambda seed: psdash.fit(psdash.simulate(150, link="log", seed=seed)[0], "kriging"),
        SUPPORT,
        "too high",
    ),
    "a boundary with sea": (empty_sea, REACH, "Add sites"),
    "a forced correction": (forced_correction, AMONG_MEASUREMENTS, "below every measurement"),
}


@pytest.mark.parametrize("case", BROKEN)
def test_each_check_fails_on_data_built_to_break_it(case):
    make, check, advice = BROKEN[case]
    assert advice in failures(make(0)).get(check, "")


def test_the_example_passes_them_all(example_fit):
    assert set(COMPILED_ORDER) <= {check.code for check in example_fit.findings if check.passed and check.advice}


def test_on_galicia_the_verdict_says_that_the_link_is_assumed(galicia):
    fit = psdash.fit(galicia, "laplace", grid=20, seed=1)
    verdict = psdash.verdict(fit)
    assert fit.tests["p_value"].iloc[0] < 1e-5 and verdict.headline.startswith(
        "Sites are clustered, and may favour low"
    )
    assert "rests on the model's assumption that one field explains both" in failures(fit)[SUPPORT]
    assert failures(fit)[SUPPORT] in str(verdict)


def test_a_mean_outside_the_data_is_flagged_in_the_verdict():
    assert "below every measurement" in str(psdash.verdict(forced_correction(0)))


def test_the_priors_pull_matches_the_conjugate_formula():
    """A prior N(0, 1) and data at 6 with variance 1 give N(3, 1/2), which is 4.2 of its sds from 6."""
    draws = {"mu": np.random.default_rng(0).normal(3, 0.5**0.5, (4, 5000))}
    fit = replace(psdash.load(saved_fit("bayes-kriging")), draws=draws, priors={"mu": psdash.Normal(0, 1)})
    assert "about 4.2 posterior sd" in prior_check(fit).advice


def test_the_simulated_sites_have_the_k_function_of_a_log_gaussian_cox_process():
    fixed = {"beta": 0.7, "sigma2": 1, "phi": 0.05, "tau2": 0.1}
    table = psdash.fit(random_survey(0, 200), "laplace", grid=8, fixed=fixed, seed=1).evidence["pattern"]
    u = np.linspace(0, 0.2, 2001)
    exact = np.trapezoid(2 * np.pi * u * np.exp(0.49 * np.exp(-u / 0.05)), u)
    assert np.interp(0.2, table["r"], table["expected"]) == pytest.approx(exact, rel=0.02)


def test_each_kind_of_fit_is_checked_and_keeps_its_evidence_when_saved(fit_each_kind, tmp_path):
    fit = fit_each_kind(strip_survey(), check_model=True)
    assert {SUPPORT, SHAPE, CORRELATION} <= {check.code for check in fit.findings} and "could not be" not in str(
        fit.findings
    )
    assert ("pattern" in fit.evidence) == (fit.method not in ("robust", "kriging", "bayes-kriging", "plug-in")) and len(
        fit.evidence["residuals"]
    ) == 25
    fit.save(tmp_path / "fit.nc")
    for name, table in psdash.load(tmp_path / "fit.nc").evidence.items():
        pd.testing.assert_frame_equal(table, fit.evidence[name])


def test_snapped_sites_have_one_residual_for_each_cell():
    fit = psdash.fit(strip_survey(), "laplace", grid=6, snap=True)
    places = fit.evidence["residuals"][["x", "y"]]
    assert len(places) < 25 and np.allclose(places, fit.posterior.components[0].readings.places.xy[: len(places)])


def test_a_check_that_cannot_be_made_fails_and_the_fit_is_kept(monkeypatch):
    def broken(*arguments):
        raise np.linalg.LinAlgError("No factor.")

    monkeypatch.setattr(pattern, "pattern_check", broken)
    fit = run.with_model_checks(fit_quickly(strip_survey(), "laplace"), lambda share: None)
    assert "could not be made. No factor." in failures(fit)[PATTERN] and "residuals" in fit.evidence


@pytest.mark.study
def test_how_often_broken_data_are_caught():
    rates = {
        case: np.mean([check in failures(make(seed)) for seed in range(20)])
        for case, (make, check, _) in BROKEN.items()
    }
    print("\nShare of 20 surveys caught:", pd.Series(rates), sep="\n")
    assert min(rates.values()) >= 0.8


@pytest.mark.study
@pytest.mark.parametrize(
    ("method", "surveys", "truth", "settings"),
    [
        ("kriging", 200, {"design": "random"}, {}),
        ("laplace", 100, {"link": "log", "beta": 1}, {"grid": 20}),
        ("exact", 40, {"beta": 2}, {"max_draws": 300}),
    ],
)
def test_data_from_the_model_nearly_always_pass(method, surveys, truth, settings):
    fits = (
        psdash.fit(psdash.simulate(100, grid=100, seed=n, **truth)[0], method, seed=n, **settings)
        for n in range(surveys)
    )
    passed = (
        pd.DataFrame({check.code: check.passed for check in fit.findings} for fit in fits).mean().filter(COMPILED_ORDER)
    )
    print(f"\nShare of {surveys} surveys that pass, {method}:", passed, sep="\n")
    # Under the probit link, SUPPORT passes only as often as the quick test has power, which is reported.
    assert passed.drop([SUPPORT] * (method == "exact")).min() >= 0.9


def test_a_second_round_of_sites_is_noticed_but_not_a_sorted_file():
    def notices(survey, order=None):
        table = survey.table.sort_values(order).reset_index(drop=True) if order else survey.table
        return not stage_check(
            SimpleNamespace(survey=replace(survey, table=table), favours="high", model=Model())
        ).passed

    staged, preferential = (
        [psdash.simulate(100, design=design, link="log", beta=1, grid=50, seed=seed)[0] for seed in range(30)]
        for design in ("adaptive", "preferential")
    )
    assert sum(map(notices, staged)) >= 24
    for order in (None, "x", "value"):
        assert sum(notices(each, order) for each in preferential) <= 2, order


def test_after_a_second_round_nothing_simply_advises_a_correction():
    survey = psdash.simulate(150, design="adaptive", link="log", beta=1.5, seed=0)[0]
    kriged, corrected = psdash.fit(survey, "kriging"), psdash.fit(survey, "laplace", grid=10)
    for advice in (
        psdash.preference_test(survey).advice,
        str(psdash.verdict(kriged)),
        failures(corrected)[STAGES],
    ):
        assert "kriging is already valid" in advice


def test_ground_that_nobody_could_sample_is_noticed_until_it_is_declared():
    closed, region = shapely.box(201.3, 300, 202, 301), shapely.box(200, 300, 202, 301)
    survey = psdash.simulate(100, link="log", beta=1, region=region, off_limits=closed, grid=60, seed=0)[0]
    undeclared, declared = (
        void_check(SimpleNamespace(survey=each, favours="high"))
        for each in (survey, psdash.with_covariates(survey, no_sampling=closed))
    )
    assert declared.passed and not undeclared.passed and "around (201." in undeclared.advice
