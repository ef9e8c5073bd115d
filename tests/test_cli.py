import json
import shutil
import socket
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import psdash
from psdash.cli import build_parser, main
from tests.helpers import saved_fit


@pytest.fixture
def points(table, tmp_path):
    table.to_csv(tmp_path / "points.csv", index=False)
    return str(tmp_path / "points.csv")


def test_inspect_prints_what_was_read(points, table, capsys):
    assert main(["inspect", points, "--boundary", "bbox", "--crs", "EPSG:32629", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert [printed[key] for key in ("n", "x", "y", "value", "crs")] == [30, "x", "y", "zinc", "EPSG:32629"]
    assert printed["value_mean"] == pytest.approx(table.zinc.mean())
    assert printed["area"] == (table.x.max() - table.x.min()) * (table.y.max() - table.y.min())
    assert "The region is the bounding box of the sites." in printed["notes"]


def test_fit_passes_its_flags_on_and_prints_valid_json(points, capsys):
    flags = [
        "--method",
        "exact",
        "--transform",
        "log",
        "--seed",
        "3",
        "--target-ess",
        "50",
        "--fixed",
        "phi=5000",
        "--json",
    ]
    assert main(["fit", points, *flags, "--priors", "beta=Normal(0, 0.5)"]) == 0
    printed = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    settings = {"seed": 3, "target_ess": 50, "fixed": {"phi": 5000}, "priors": {"beta": psdash.Normal(0, 0.5)}}
    fit = psdash.fit(psdash.read_survey(points, transform="log"), "exact", **settings)
    assert printed["summary"]["beta"] == fit.summary().loc["beta"].to_dict()
    assert printed["areal_mean"]["exact"] == fit.areal_mean(noise=True).to_dict()


def test_fit_takes_a_mixed_survey_and_the_grid_flags(table, tmp_path, capsys):
    table.assign(year=[1997] * 18 + [2000] * 12).to_csv(tmp_path / "years.csv", index=False)
    flags = ["--surveys", "year", "--preferential", "2000", "--grid", "6x4", "--snap", "--no-profile", "--json"]
    assert main(["fit", str(tmp_path / "years.csv"), "--method", "laplace", *flags]) == 0
    printed = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert [printed["settings"][name] for name in ("grid", "snap", "profile")] == [[6, 4], True, False]
    assert (printed["method"], printed["survey"]["n"], printed["tests"]["beta = 0"]["df"]) == ("laplace", 12, 1)
    assert "mu_1997" in printed["summary"]


def test_fit_prints_the_verdict_and_shows_a_progress_bar(points, capsys):
    assert main(["fit", points, "--method", "kriging", "--progress"]) == 0
    printed = capsys.readouterr()
    assert printed.out.index("Preference was not tested") < printed.out.index("sigma2")
    assert "kriging: 100%" in printed.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["inspect", "--value", "lead"], "no column 'lead'"),
        (["fit", "--method", "krigging"], "Did you mean 'kriging'"),
        (["fit", "--chains", "99"], "from 2 to 16"),
        (["serve", "--no-browser", "--boundary", "nowhere.zip"], "cannot be opened"),
    ],
)
def test_a_refusal_is_one_line_and_status_2(points, capsys, arguments, message):
    assert main([*arguments, points]) == 2
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert message in printed.err


def test_a_port_in_use_is_refused(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["serve", "--no-browser", "--port", str(taken.getsockname()[1])]) == 2
    assert "Choose another --port" in capsys.readouterr().err


def test_importing_psdash_does_not_import_the_dashboards_libraries():
    code = "import sys, psdash.cli; print(sorted({'panel', 'bokeh', 'holoviews'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_a_saved_fit_goes_on_to_a_design_a_report_and_exports(points, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["fit", points, "--crs", "EPSG:32629", "--method", "kriging", "-o", "fit.nc"]) == 0
    fit = psdash.load("fit.nc")
    assert main(["design", "fit.nc", "--sites", "2", "--min-distance", "9000", "-o", "sites.csv"]) == 0
    planned = psdash.design(fit, 2, min_distance=9000)
    np.testing.assert_allclose(pd.read_csv("sites.csv")[["x", "y"]], planned.sites[["x", "y"]], atol=0.01, rtol=0)
    assert main(["report", "fit.nc", "--title", "Zinc & co", "--sites", "0", "-o", "zinc.html"]) == 0
    report = (tmp_path / "zinc.html").read_text("utf-8")
    assert "<h1>Zinc &amp; co</h1>" in report and "Where to sample next" not in report
    assert main(["export", "fit.nc", "points", "--at", "sites.csv", "-o", "predicted.csv"]) == 0
    np.testing.assert_allclose(pd.read_csv("predicted.csv")["sd"], fit.predict(planned.sites)["sd"], rtol=1e-6)
    assert main(["export", "fit.nc", "maps", "--grid", "8x5", "-o", "maps.nc"]) == 0
    assert xr.load_dataset("maps.nc", engine="h5netcdf")["mean"].shape == (5, 8)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fit points.csv -o points.csv", "would be overwritten"),
        ("fit points.csv -o nowhere/fit.nc", "its folder does not exist"),
        ("design points.csv", "not a fit that psdash saved"),
        ("design fit.nc -o sites.xls", "format 'xls'"),
        ("report fit.nc missing.nc", "missing.nc"),
        ("export fit.nc maps -o fit.nc", "would be overwritten"),
        ("fit points.csv -o results.csv", "End its name in .nc"),
        ("report fit.nc -o points.csv", "End its name in .html"),
        ("export fit.nc zones -o zones.csv", "with --at"),
        ("export fit.nc draws -o draws.csv", "has no draws"),
    ],
)
def test_a_refused_command_changes_no_file(points, tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    shutil.copy(saved_fit("kriging"), "fit.nc")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(arguments.split()) == 2
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--address 0.0.0.0", "needs a login"),
        ("--public-host maps.example.org", "needs a login"),
        ("--basic-auth one-password-for-all", "JSON file that gives each user a password"),
        ("--oauth-provider github", "anyone whom the provider knows"),
        ("--oauth-provider github --allow ana", "PANEL_OAUTH_KEY"),
        ("--allow ana", "needs a login"),
        ("--oauth-provider github --no-login", "only one of"),
    ],
)
def test_a_server_that_others_could_reach_does_not_start_without_a_sound_login(flags, message, monkeypatch, capsys):
    monkeypatch.setattr(
        "psdash.components.entry_points.server._free_port", lambda *_: pytest.fail("it went on to listen")
    )
    monkeypatch.delenv("PANEL_OAUTH_KEY", raising=False)
    assert main(["serve", "--no-browser", *flags.split()]) == 2
    assert message in capsys.readouterr().err


def test_help_lists_every_command_without_loading_the_statistics():
    code = "import sys, atexit, psdash.cli; atexit.register(lambda: print('numpy' in sys.modules)); psdash.cli.main()"
    printed = subprocess.run([sys.executable, "-c", code, "--help"], capture_output=True, text=True, check=True).stdout
    assert printed.split() == [*build_parser().format_help().split(), "False"]
