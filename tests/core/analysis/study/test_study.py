import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import psdash
from psdash.cli import main
from psdash.core.analysis.study import replicate
from psdash.core.analysis.study.figures import root_mean_square, share_and_error
from psdash.core.methods.table import METHODS
from tests.helpers import SMALL_STUDY, saved_fit, scores_of

FIELD = {"mu": 4, "tau2": 0.1, "sigma2": 1.5, "phi": 0.15}
REGION = shapely.box(200, 300, 202, 301) - shapely.box(200.5, 300.2, 201, 300.6)


def study(*arguments, **options):
    with ThreadPoolExecutor(1) as executor:
        return psdash.study(*arguments, executor=executor, **SMALL_STUDY | options)


def test_a_replicate_is_what_simulating_and_fitting_by_hand_give():
    options = {"region": REGION, "link": "log", "beta": -1, "grid": 24}
    row = study({"coarse": {"method": "laplace", "grid": 6}}, 2, **options).replicates.iloc[1]
    survey, truth = psdash.simulate(**SMALL_STUDY | options, seed=row["seed"])
    fit = psdash.fit(survey, "laplace", grid=6, seed=row["seed"] + 1, check_model=False)
    mapped, mean = fit.predict(grid=24, noise=False), fit.areal_mean(noise=False)
    errors = (mapped["mean"] - truth["signal"]).to_series().dropna()
    covered = ((mapped["lower"] <= truth["signal"]) & (truth["signal"] <= mapped["upper"])).sum() / len(errors)
    expected = [errors.mean(), np.sqrt((errors**2).mean()), covered, mean["estimate"] - truth.attrs["areal_mean"]]
    np.testing.assert_allclose(row[["bias", "rmse", "coverage", "mean_error"]].astype(float), expected, atol=1e-9)
    assert row["favours"] == fit.favours


@pytest.mark.slow
def test_kriging_with_the_true_parameters_is_calibrated_on_random_sites_and_biased_on_preferential_ones():
    sound, biased = (study({"kriging": {"fixed": FIELD}}, 30, design=each) for each in ("random", "preferential"))
    row = sound.summary().loc["kriging"]
    assert abs(row["bias"]) < 3 * row["bias_se"] and abs(row["coverage"] - 0.95) < 3 * row["coverage_se"]
    assert row["mean_coverage"] > 0.8 and np.isnan(row["power"]) and "No fault" in sound.findings[0]
    assert "too sure and it runs too high" in biased.findings[0]


@given(st.floats(0.2, 0.8), st.integers(0, 1000))
def test_monte_carlo_errors_are_the_spread_of_repeated_studies(chance, seed):
    rng = np.random.default_rng(seed)
    for figure, draws in (
        (share_and_error, rng.random((150, 80)) < chance),
        (root_mean_square, rng.normal(chance, 1, (150, 80))),
    ):
        values, errors = np.transpose([figure(pd.Series(each)) for each in draws])
        assert errors.mean() == pytest.approx(values.std(), rel=0.25)


def test_a_fit_that_fails_is_counted_shown_and_tried_again(monkeypatch, tmp_path):
    real, path = replicate.fit_unchecked, tmp_path / "study.jsonl"

    def failing(survey, method, settings, report):
        return 1 / 0 if settings["seed"] % 2 else real(survey, method, settings, report)

    with monkeypatch.context() as patch:
        patch.setattr(replicate, "fit_unchecked", failing)
        result = study("kriging", 6, path=path)
    failed = int((result.replicates["seed"] % 2 == 0).sum())
    assert 0 < failed < 6 and result.summary().loc["kriging", ["fitted", "failed"]].tolist() == [6 - failed, failed]
    for text in (repr(result), result._repr_html_(), repr(psdash.load_study(path))):
        assert f"kriging failed on {failed} survey" in text and "ZeroDivisionError" in text
    assert study("kriging", 6, path=path).summary()["failed"].tolist() == [0]


@pytest.mark.slow
def test_an_interrupted_study_resumes_where_it_stopped(monkeypatch, tmp_path):
    real, path, fitted = replicate.fit_unchecked, tmp_path / "study.jsonl", []
    whole = study("kriging", 12)

    def interrupt(share):
        if share > 0:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        study("kriging", 12, path=path, progress=interrupt)
    part = psdash.load_study(path)
    assert 0 < len(part.replicates) < 12 and not part.is_complete and "of 12 fits" in repr(part)
    path.write_bytes(path.read_bytes() + b'{"survey": 11, "se')  # as a power cut leaves it
    monkeypatch.setattr(replicate, "fit_unchecked", lambda *arguments: fitted.append(1) or real(*arguments))
    resumed = study("kriging", 12, path=path)
    assert len(fitted) == 12 - len(part.replicates)
    for each in (resumed, psdash.load_study(path)):
        pd.testing.assert_frame_equal(scores_of(each), scores_of(whole), check_exact=True)


def test_a_study_can_be_given_more_surveys_and_methods_and_loses_nothing(tmp_path):
    path = tmp_path / "study.jsonl"
    first = study("kriging", 2, path=path)
    study("plug-in", 2, path=path)
    longer = study(["plug-in", "kriging"], 3, path=path).replicates.query("method == 'kriging'")
    assert longer["seconds"][:2].tolist() == first.replicates["seconds"].tolist()
    assert len(path.read_text().splitlines()) == 1 + 6


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text.replace('"beta": 2.0', '"beta": 1.0'), "another beta"),
        (lambda text: text.replace('"seed": 0', '"seed": 5'), "another seed"),
        (lambda text: text.replace('"version": 2', '"version": 3'), "later psdash"),
        (lambda text: text.replace('"psdash": "', '"psdash": "0'), "begun by psdash"),
        (lambda text: "x,y\n1,2\n", "not a study"),
    ],
)
def test_another_file_is_never_written_over(tmp_path, change, cause):
    study("kriging", 2, path=(path := tmp_path / "study.jsonl"))
    path.write_text(text := change(path.read_text()))
    with pytest.raises(psdash.InputError, match=cause):
        study("kriging", 2, path=path)
    assert path.read_text() == text


def test_the_first_format_opens(tmp_path):
    loaded = psdash.load_study(saved_fit("kriging").parents[1] / "study-version-1.jsonl")
    assert loaded.summary()["fitted"].to_dict() == {"coarse": 2, "kriging": 2} and loaded.plan.scenario.crs.is_projected
    assert loaded.parameters().loc[("coarse", "beta"), "truth"] == 1
    loaded.save(tmp_path / "again.jsonl")
    pd.testing.assert_frame_equal(psdash.load_study(tmp_path / "again.jsonl").replicates, loaded.replicates)


@pytest.mark.parametrize("method", METHODS)
def test_any_fit_can_be_the_truth(method):
    fit = psdash.load(saved_fit(method, 4 if method == "robust" else 3))
    result = study("kriging", 2, like=fit, n=fit.survey.n_sites)
    truth, estimates = result.plan.scenario, fit.parameters["estimate"]
    assert truth.region == fit.survey.region and result.summary()["failed"].sum() == 0
    assert {name: value for name, value in truth.parameters.items() if name in estimates} == pytest.approx(
        {name: estimates[name] for name in truth.parameters if name in estimates}
    )
    assert truth.link == (fit.link or {"robust": "log"}.get(method, "two-field")) or truth.design == "random"
    assert "taken as the truth" in result.notes[0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"methods": "laplas"}, "Did you mean 'laplace'"),
        ({"methods": []}, "at least one method"),
        ({"surveys": 1}, "at least 2"),
        ({"surveys": 10**6}, "past the limit"),
        ({"bta": 1}, "Did you mean 'beta'"),
        ({"sigma2": "large"}, "Give a number"),
        ({"settings": {"snap": True}}, "No method in this study"),
        ({"settings": {"seed": 2}}, "sets each fit's seed"),
        ({"methods": "exact", "n": 5000}, "takes at most"),
        ({"workers": 0}, "at least 1"),
        ({"workers": 1, "scheduler": "tcp://127.0.0.1:1"}, "only one"),
        ({"executor": "threads"}, "concurrent.futures"),
        ({"path": "study.csv"}, "End its name in .jsonl"),
    ],
)
def test_bad_requests_are_refused_at_once(options, cause):
    with pytest.raises(psdash.InputError, match=cause):
        psdash.study(**options)


def test_the_command_line_gives_what_python_does_in_other_processes(tmp_path, capsys):
    flags = "--methods laplace kriging --surveys 2 --n 20 --truth-grid 20 --set grid=5 profile=no --workers 1 --json"
    assert main(["study", *flags.split(), "-o", str(tmp_path / "s.jsonl"), "--table", str(tmp_path / "s.csv")]) == 0
    ours = study(["laplace", "kriging"], 2, settings={"grid": 5, "profile": False})
    printed = json.loads(capsys.readouterr().out)
    assert printed["summary"]["laplace"]["rmse"] == ours.summary()["rmse"]["laplace"]
    assert printed["notes"] == ["The truth has the probit link, which is not the model of laplace."]
    pd.testing.assert_frame_equal(scores_of(psdash.load_study(tmp_path / "s.jsonl")), scores_of(ours), check_exact=True)
    assert pd.read_csv(tmp_path / "s.csv")["rmse"].tolist() == pytest.approx(ours.replicates["rmse"].tolist())
