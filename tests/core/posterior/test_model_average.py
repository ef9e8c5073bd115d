"""A posterior whose components come from different models, with unequal weights."""

import io
import json
from dataclasses import replace

import h5py
import numpy as np
import pytest
import xarray as xr
from scipy import stats

import psdash
from psdash.core.data.geometry.domain import quadrature
from psdash.core.posterior.covariance import SignalCovariance
from psdash.core.posterior.posterior import Posterior
from psdash.core.posterior.saved.container import CHECKSUM_LENGTH
from psdash.core.solvers.vecchia import tiling
from tests.core.posterior.test_saved_fits import assert_same
from tests.helpers import joint_draws, saved_fit

WEIGHTS = np.array([0.7, 0.3])


def shifted(fit, by):
    """The same fit of a signal that is higher everywhere, so that a mixture with it has two clear modes."""

    def higher(each):
        readings = {name: getattr(each, name) for name in ("readings", "at_nodes")}
        readings = {name: old._replace(values=old.values + by) for name, old in readings.items()}
        return replace(each, theta={**each.theta, "mu": each.theta["mu"] + by}, **readings)

    return replace(fit, posterior=fit.posterior.changed(higher))


def averaged(fits):
    return replace(fits[0], posterior=Posterior.average(zip(WEIGHTS, (fit.posterior for fit in fits), strict=True)))


@pytest.fixture(scope="module", params=["laplace", "laplace-sparse", "exact", "kriging", "plug-in"])
def fits(request):
    """A fit with one field, and a two-field fit of the same survey."""
    return psdash.load(saved_fit(request.param, 3)), shifted(psdash.load(saved_fit("two-field", 3)), 1.5)


def test_the_map_is_the_weighted_mixture_of_the_two_maps(fits):
    mixed = averaged(fits).predict(grid=6, threshold=20, noise=False)
    parts = [fit.predict(grid=6, threshold=20, noise=False) for fit in fits]
    for name in ("mean", "exceedance", "intensity"):
        np.testing.assert_allclose(mixed[name], 0.7 * parts[0][name] + 0.3 * parts[1][name], rtol=1e-9)
    squares = [part["sd"] ** 2 + part["mean"] ** 2 for part in parts]
    np.testing.assert_allclose(mixed["sd"] ** 2 + mixed["mean"] ** 2, 0.7 * squares[0] + 0.3 * squares[1], rtol=1e-9)
    assert "sampling_field" not in mixed, "only one of the models has it"

    place = fits[0].survey.sites.places[:1] + 900
    upper = averaged(fits).predict(place, noise=False)["upper"][0]
    above = [fit.predict(place, threshold=upper, noise=False)["exceedance"][0] for fit in fits]
    assert WEIGHTS @ above == pytest.approx(0.025, abs=1e-4)


def test_the_regional_mean_has_the_mixtures_moments_and_quantiles(fits):
    mixed, parts = (
        averaged(fits).areal_mean(scale="model", noise=False),
        [fit.areal_mean(scale="model", noise=False) for fit in fits],
    )
    means, sds = (np.array([part[name] for part in parts]) for name in ("estimate", "sd"))
    assert mixed["estimate"] == pytest.approx(WEIGHTS @ means, rel=1e-4)
    assert mixed["sd"] == pytest.approx(np.sqrt(WEIGHTS @ (sds**2 + (means - WEIGHTS @ means) ** 2)), rel=0.03)
    below = [WEIGHTS @ stats.norm.cdf(mixed[end], means, sds) for end in ("lower", "upper")]
    assert below == pytest.approx([0.025, 0.975], abs=0.012)


def test_it_is_saved_and_loaded_whole(fits, tmp_path):
    mixed = averaged(fits)
    mixed.save(tmp_path / "fit.nc")
    loaded = psdash.load(tmp_path / "fit.nc")
    assert_same(mixed, loaded)
    xr.testing.assert_identical(mixed.predict(grid=6, noise=False), loaded.predict(grid=6, noise=False))
    assert [each.model for each in loaded.posterior.components] == [each.model for each in mixed.posterior.components]


def test_a_design_uses_the_mixtures_covariance(fits):
    mixed, rng = averaged(fits), np.random.default_rng(1)
    places = quadrature(mixed.survey.region, 30).nodes
    counts = rng.multinomial(60_000, mixed.posterior.weights)
    pairs = zip(mixed.posterior.components, counts, strict=True)
    simulated = np.cov(np.hstack([joint_draws(each, places, count, rng) for each, count in pairs]))
    covariance = SignalCovariance(mixed.posterior, len(mixed.posterior))
    moments = covariance.moments(places, lambda share: None)
    found = covariance.between(moments, moments, lambda share: None)
    np.testing.assert_allclose(found, simulated, atol=0.05 * simulated.max())
    assert psdash.design(mixed, 2, grid=10).gain > 0


def test_held_out_values_are_scored_by_the_mixture(fits):
    mixed, survey = averaged(fits), fits[0].survey
    rows = survey.table.assign(x=survey.table["x"] + 500).rename(columns={"value": "zinc"})

    def densities(fit, **scheme):
        result = psdash.cross_validate(survey, fit, details=True, **scheme)
        return np.exp(result.predictions[fit.method]["log_score"].to_numpy())

    np.testing.assert_allclose(densities(mixed, test=rows), WEIGHTS @ [densities(fit, test=rows) for fit in fits])
    # Leaving a value out reweights the models as it does the components, which makes the density a harmonic mean.
    np.testing.assert_allclose(
        1 / densities(mixed, folds="loo"), WEIGHTS @ [1 / densities(fit, folds="loo") for fit in fits]
    )


def test_thinning_keeps_each_models_weight(fits):
    thinned = averaged(fits).posterior.thinned(5)
    assert len(thinned) <= 6
    assert [thinned.weights[each].sum() for each in thinned.positions_by_model().values()] == pytest.approx(WEIGHTS)


def test_a_saved_sparse_fit_keeps_its_layout_when_the_rules_are_tuned(tmp_path, monkeypatch):
    survey, _ = psdash.simulate(400, seed=1)
    settings = {"algebra": "sparse", "neighbours": 10, "check_model": False}
    fit = psdash.fit(survey, "kriging", **settings)
    fit.save(tmp_path / "fit.nc")
    monkeypatch.setitem(tiling.TILINGS, 2, tiling.TILINGS[1]._replace(tile_size=25))
    monkeypatch.setattr(tiling, "CURRENT_VERSION", 2)

    tuned = psdash.fit(survey, "kriging", fixed=dict(fit.summary()["estimate"].drop("mu")), **settings)
    assert not np.allclose(
        tuned.predict(grid=8, noise=False)["mean"], fit.predict(grid=8, noise=False)["mean"], rtol=1e-6
    )
    xr.testing.assert_identical(
        psdash.load(tmp_path / "fit.nc").predict(grid=8, noise=False), fit.predict(grid=8, noise=False)
    )
    assert psdash.load(saved_fit("laplace-sparse", 3)).posterior.solver.layout_version == 1


@pytest.mark.parametrize(
    ("part", "change", "message"),
    [
        ("solver", {"layout_version": 99}, "layout of sparse algebra"),
        ("model", {"family": {"name": "os.system"}}, "covariance that this psdash does not have"),
    ],
)
def test_a_part_that_this_release_lacks_is_refused_by_name(part, change, message):
    content = io.BytesIO(saved_fit("laplace-sparse", 4).read_bytes()[:-CHECKSUM_LENGTH])
    with h5py.File(content, "r+") as root:
        described = json.loads(root["psdash/field"].attrs["description"])
        root["psdash/field"].attrs["description"] = json.dumps(described | {part: described[part] | change})
    with pytest.raises(psdash.InputError, match=f"{message}.*Upgrade psdash"):
        psdash.load(io.BytesIO(content.getvalue()))
