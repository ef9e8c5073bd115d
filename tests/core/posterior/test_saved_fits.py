import errno
import io
import json
import os
import pickle
from dataclasses import fields

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import psdash
from psdash.core.methods.table import METHODS
from psdash.core.posterior.saved.container import CHECKSUM_LENGTH, FORMAT_VERSION
from tests.helpers import fit_quickly, read_as_measured, saved_fit
from tests.release.cases import figures_of_a_saved_fit
from tests.release.record import recorded
from tests.saved_fits.write import FOLDER, results

WHOLE = saved_fit("kriging").read_bytes()
PINNED = list(recorded("saved-fits"))
# Between them they have every group that an upgrade changes.
SAVED_AGAIN = ("exact", "laplace-sparse", "laplace-two-surveys-in-degrees", "two-field-with-covariates", "robust")


def assert_same(first, second):
    """Of every attribute, so that one which is added but not saved fails here."""
    if isinstance(first, pd.DataFrame):
        pd.testing.assert_frame_equal(first, second, check_exact=True)
    elif hasattr(first, "__dataclass_fields__"):
        for each in (each for each in fields(first) if each.compare):  # the others are for display
            assert_same(getattr(first, each.name), getattr(second, each.name))
    elif isinstance(first, dict):
        assert_same(list(first.items()), list(second.items()))
    elif isinstance(first, list | tuple):
        for pair in zip(first, second, strict=True):
            assert_same(*pair)
    else:
        np.testing.assert_equal(first, second)


def rewritten(change):
    """As another netCDF tool leaves it, without the checksum."""
    content = io.BytesIO(WHOLE[:-CHECKSUM_LENGTH])
    with h5py.File(content, "r+") as root:
        change(root)
    return content.getvalue()


@pytest.mark.slow
def test_a_loaded_fit_and_its_script_give_what_the_fit_gave(fit_briefly, table, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(psdash, "verdict", repr)  # the script's last line is slow, and changes no estimate
    table.to_csv("points.csv", index=False)
    fit = fit_briefly(psdash.read_survey("points.csv", "bbox", crs=32629, transform="log"), seed=None)
    fit.save("fit.nc")
    loaded = psdash.load("fit.nc")
    assert_same(fit, loaded)
    xr.testing.assert_identical(fit.predict(grid=6, threshold=3), loaded.predict(grid=6, threshold=3))
    assert_same(*(psdash.design(each, 2, grid=10).sites for each in (fit, loaded)))
    exec(psdash.python_code(loaded), names := {})
    assert_same(fit.summary(), names["fit"].summary())


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*/*.nc")), ids=lambda path: f"{path.parent.name}/{path.stem}")
@pytest.mark.slow
def test_what_a_release_saved_opens_whole_and_gives_the_same_maps_means_and_design(path, tmp_path):
    fit, expected = psdash.load(path), json.loads(path.with_suffix(".json").read_text("utf-8"))
    found = results(fit)
    for name, column in expected.pop("predictions").items():
        np.testing.assert_allclose(found["predictions"][name], column, rtol=1e-7)
    assert {name: found[name] for name in expected} == expected
    for pinned in (pinned for _, name, pinned in PINNED if FOLDER / name == path):
        figures = figures_of_a_saved_fit(fit)
        for name, values in pinned.items():
            np.testing.assert_allclose(figures[name], values, rtol=1e-6, err_msg=name)
    if path.stem in SAVED_AGAIN:
        fit.save(tmp_path / "again.nc")
        assert_same(fit, psdash.load(tmp_path / "again.nc"))


def test_an_earlier_fit_that_fails_its_left_out_test_keeps_its_figures_and_says_to_run_it_again():
    failing, sound = (psdash.load(saved_fit(name, 5)) for name in ("laplace-poisson", "kriging"))
    assert not failing.why_withheld and "run it again" in str(psdash.verdict(failing))
    assert not sound.notes


def test_every_method_has_a_file_in_the_current_format():
    assert {path.stem for path in FOLDER.glob(f"version-{FORMAT_VERSION}/*.nc")} >= set(METHODS)


def test_any_text_and_rows_placed_by_design_survive(table, tmp_path):
    name = "Zn/Cd <b>µg\0 鉛 'a' \"b\""
    rows = table.rename(columns={"zinc": name}).assign(grid=table.index % 3 == 0)
    fit = fit_quickly(read_as_measured(rows, value=name, designed="grid"), "laplace", grid=(5, 3), fixed={"phi": 9e3})
    fit.save(tmp_path / "fit.nc")
    with (tmp_path / "fit.nc").open("rb") as file:
        assert_same(fit, psdash.load(file))


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_arviz_opens_the_draws():
    import arviz

    posterior, fit = arviz.from_netcdf(saved_fit("exact")).posterior, psdash.load(saved_fit("exact"))
    assert posterior["beta"].dims == ("chain", "draw")
    assert float(posterior["beta"].mean()) == pytest.approx(fit.summary()["estimate"]["beta"])


@given(st.integers(0, len(WHOLE) - CHECKSUM_LENGTH - 1), st.integers(1, 255), st.booleans())
def test_damage_anywhere_is_found(position, flip, cut):
    rest = b"" if cut else bytes([WHOLE[position] ^ flip]) + WHOLE[position + 1 :]
    with pytest.raises(psdash.InputError, match=r"is damaged|not a netCDF-4|is empty"):
        psdash.load(io.BytesIO(WHOLE[:position] + rest))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: WHOLE[: len(WHOLE) // 2], "is damaged: it is cut short"),
        (lambda: pickle.dumps({"mu": 1}), "not a netCDF-4 file"),
        (lambda: bytes(xr.Dataset({"a": 1}).to_netcdf(engine="h5netcdf")), "holds something else"),
        (lambda: rewritten(lambda root: root.attrs.modify("format_version", 99)), "version 99.*Upgrade psdash"),
        (lambda: rewritten(lambda root: root.pop("psdash/field")), "lacks '/psdash/field'"),
        (lambda: rewritten(lambda root: root.update(more=h5py.ExternalLink("other.nc", "/"))), "other files"),
        (lambda: rewritten(lambda root: root.create_dataset("vast", (10**10,), "f8", chunks=True)), "unpacks to"),
    ],
)
def test_other_files_are_refused_with_the_cause(content, message, tmp_path):
    (tmp_path / "fit.nc").write_bytes(content())
    with pytest.raises(psdash.InputError, match=f"'fit.nc'.*{message}"):
        psdash.load(tmp_path / "fit.nc")


def test_a_failed_save_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    (path := tmp_path / "fit.nc").write_bytes(WHOLE)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(psdash.InputError, match="No space left"):
        psdash.load(saved_fit("exact")).save(path)
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], WHOLE)
