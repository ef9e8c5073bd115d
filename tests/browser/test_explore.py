import numpy as np
import pytest

import psdash
from tests.helpers import wait_until


def drawn(app, column):
    """The values of a column, in whichever plots have it."""
    found = app.models("ColumnDataSource", f"Array.from(model.data[{column!r}] ?? [])")
    return [each for each in found if each]


def shows(app, column, expected):
    wait_until(lambda: any(len(each) == len(expected) and np.allclose(each, expected) for each in drawn(app, column)))


@pytest.mark.slow
def test_anisotropy_is_found_in_explore_and_then_fitted(app, tmp_path):
    survey, _ = psdash.simulate(150, design="random", anisotropy=(60, 6), seed=1)
    (survey.table * [1000, 1000, 1]).to_csv(points := tmp_path / "points.csv", index=False)
    fit = psdash.fit(psdash.read_survey(points), "kriging", anisotropy=True)
    azimuth = fit.summary()["estimate"]["azimuth"]
    app.upload("points", points)
    app.sees("Column 'value' was taken")

    app.open_tab("Explore")
    app.sees(f"at azimuth {azimuth:.0f}° as across it, and allowing for that lowers")
    shows(app, "model", psdash.variogram(fit.survey, 8, direction=round(azimuth), fit=fit)["model"])
    assert f"Azimuth {azimuth:.0f}°, the long axis" in app.models("Title", "model.text")
    assert not app.overflows()
    frames = app.frames()
    width, height, across, up = next(each[1:] for each in frames if each[0] == "lag east")
    assert across / width == pytest.approx(up / height, rel=0.02) and width / height == pytest.approx(1, abs=0.2)
    assert min(each[1] for each in frames if each[0] == "distance") > 140

    app.choose("Method", "kriging")
    app.press("Advanced")
    app.enter("Anisotropy", "60, 0.2")
    app.press("Run fit")
    app.sees("long range over the short")
    app.enter("Anisotropy", "yes")
    app.press("Run fit")
    app.press("Parameters and traces")
    for name in ("Nugget", "Partial sill", "Practical range, long axis", "anisotropic exponential"):
        app.sees(name)


@pytest.mark.slow
def test_explore_then_check_then_cross_validate(app, tmp_path):
    example = psdash.example_survey().table.rename(columns={"value": "<b>lead"})
    wrong = example.assign(**{"<b>lead": example["<b>lead"].mask(example.index == 4, 9000)})
    wrong.to_csv(points := tmp_path / "points.csv", index=False)
    survey = psdash.leave_out(psdash.read_survey(points, transform="log"), [4])
    app.upload("points", points)
    app.sees("Column '<b>lead' was taken")

    app.open_tab("Explore")
    app.choose("Transform", "none")
    app.press("Use the log transform")
    app.sees("keeping them on the log scale")
    app.press("Leave out 9000")
    app.sees("Left out 1 measurement by choice: 9000 at")
    app.sees(psdash.preference_test(survey).finding)
    app.sees("Preference biases a variogram")
    shows(app, "gamma", psdash.variogram(survey)["gamma"])
    app.choose("Estimator", "robust")
    app.choose("Direction", "East–west")
    shows(app, "gamma", psdash.variogram(survey, estimator="robust", direction=90)["gamma"])
    assert not app.overflows()

    app.choose("Method", "laplace")
    app.press("Run fit")
    app.press("Checks:")
    app.sees("Behind the checks")
    app.sees("The model could have placed these sites")
    wait_until(lambda: [len(each) for each in drawn(app, "residual")] == [69])

    app.open_tab("Compare")
    app.sees("Declustered, polygons")
    app.choose("Hold out", "One site at a time")
    app.choose("Held-out locations", "Are removed too")
    app.press("Score the fits")
    app.press("Cancel scoring")
    app.choose("Held-out locations", "Stay in the point pattern")
    app.choose("Hold out", "5 spatial blocks")
    app.press("Score the fits")
    app.sees("Each of 5 blocks")
    app.sees("only its value was hidden")
    for mae in psdash.cross_validate(survey, ["laplace"], 5, blocks=True)["mae"]:
        app.sees(f"{mae:.3f}")

    app.choose("Hold out", "A separate test file")
    example.head(9).assign(x=example["x"] + 50).to_csv(test := tmp_path / "later.csv", index=False)
    app.upload("test-file", test)
    app.press("Score the fits")
    app.sees("scored on 9 measurements in later.csv")

    app.open_tab("Explore")
    app.sees("Orange is the model of fit 1. laplace")
    app.press("Put back 1 value")
    app.sees("One value lies far from the rest")
