import re
import shlex
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import psdash
from docs import reference_pages
from psdash.cli import main
from psdash.core.methods.table import METHODS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLE = re.compile(r"```(python|sh)\n(.*?)```", re.DOTALL)
# The browser tests start servers and notebooks.
WITH_EXAMPLES = [
    page for page in PAGES if EXAMPLE.search(page.read_text("utf-8")) and page.stem not in ("hosting", "jupyterlab")
]


@pytest.mark.parametrize("name", reference_pages.PAGES)
def test_the_reference_pages_are_current(name):
    assert (ROOT / "docs" / name).read_text("utf-8") == reference_pages.page(name), "run `make docs`"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {"", *(re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings)}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists() and (not anchor or anchor in anchors(target)), f"{file}#{anchor}"


def test_the_readme_lists_every_page_and_the_citation_has_this_version():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text("utf-8")] == []
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def write_covariate_files():
    """Those that the page on covariates names."""
    x, y = np.mgrid[0:60_000:2000, 0:50_000:2000].reshape(2, -1)
    pd.DataFrame({"x": x, "y": y, "dist": x / 1000, "soil": 1 + (y > 24_000)}).to_csv("layers.csv", index=False)


@pytest.mark.slow
@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch, request):
    shutil.copytree(ROOT / "assets", tmp_path / "assets")
    monkeypatch.chdir(tmp_path)
    request.addfinalizer(lambda: METHODS.pop("short-range", None))
    write_covariate_files()
    names = {"psdash": psdash, "survey": psdash.example_survey()}
    for language, block in EXAMPLE.findall(page.read_text("utf-8")):
        if language == "python":
            exec(block, names)
        for line in re.findall(r"^psdash (.*)", block, re.MULTILINE) if language == "sh" else ():
            assert main(shlex.split(line)) == 0, line
    if "verdict" in names:
        assert names["verdict"].favours == "high"
    if page.stem == "tutorial":
        assert psdash.verdict(psdash.load("fit.nc")).headline == "Sites favour high values"
