import re

import pytest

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
