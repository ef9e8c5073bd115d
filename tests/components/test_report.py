import base64
import re

import pytest
import shapely

import psdash
from psdash.core.methods.sources import SOURCES
from psdash.core.methods.table import METHODS
from tests.helpers import saved_fit


def test_fits_of_one_survey_are_compared_and_another_survey_gets_a_chapter(table, tmp_path):
    fits = {name: psdash.load(saved_fit(name)) for name in ("bayes-kriging", "kriging")}
    fits["<b>other</b>"] = psdash.fit(psdash.read_survey(table), "kriging", seed=987654)
    psdash.report(fits, tmp_path / "report.html", design=False)
    page = re.search("<main>.*</main>", (tmp_path / "report.html").read_text("utf-8"), re.DOTALL)[0]
    first, second = page.split("<article>")[1:]
    assert "The fits side by side" in first and "The fits side by side" not in second
    mean, interval = psdash.verdict(fits["<b>other</b>"]).mean_texts()["Kriging"]
    assert f" is {mean}; 95% interval {interval}" in second
    assert "&lt;b&gt;other" in second and "987654" in second


@pytest.mark.parametrize("method", METHODS)
def test_every_method_can_be_described_with_known_sources(method):
    cited = re.findall(r"[A-Z]\w+(?:, [A-Z]\w+)* and [A-Z][a-z]+\b(?! Monte)", METHODS[method].description)
    assert METHODS[method].description.endswith(".") and set(cited) <= set(SOURCES)


def test_a_design_for_another_survey_is_refused(table, tmp_path):
    planned = psdash.design(psdash.fit(psdash.read_survey(table), "kriging"), 1, grid=10)
    with pytest.raises(psdash.InputError, match="another survey"):
        psdash.report(psdash.load(saved_fit("kriging")), tmp_path / "report.html", design=planned)
    assert list(tmp_path.iterdir()) == []


def test_a_report_without_its_sites_holds_no_place_or_value_of_one(table, tmp_path):
    wild = table.assign(zinc=table["zinc"].mask(table.index == 3, 98765.43))
    region = shapely.box(499_000, 4_699_000, 541_000, 4_721_000)
    survey = psdash.leave_out(psdash.read_survey(wild, region, transform="log"), [7])
    fit = psdash.fit(survey, "kriging", seed=1)

    def traces_of_sites(sites):
        psdash.report(fit, tmp_path / "report.html", threshold=3, sites=sites)
        page = (tmp_path / "report.html").read_text("utf-8")
        words, plots = re.search('<main>(.*)</main>.*id="plots">(.*?)</script>', page, re.DOTALL).groups()
        printed = "".join(base64.b64decode(each).decode() for each in re.findall(r"svg\+xml;base64,([^\"]+)", words))
        words = re.sub(r"base64,[^\"]+", "", words)
        return {
            "a wild value": "98765" in words or f"{table['x'][3]:.0f}" in words,
            "a left-out site": f"{table['x'][7]:.0f}" in words,
            "dots on paper": bool(re.search(r">(\d+ )?[Ss]ites<", printed)),
            "dots on the screen": '"@value' in plots,
            "residuals": '"residual"' in plots,
            "dips of the sd": "Uncertainty" in words,
            "the ground to gain on": "old ones" in words,
        }

    assert [name for name, is_there in traces_of_sites(True).items() if not is_there] == []
    assert [name for name, is_there in traces_of_sites(False).items() if is_there] == []
