"""Whatever the analyst fits, deletes, switches to and asks, each figure is what Python gives for the fit beside it."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import psdash
from psdash.projects.offers import KEEP_BOTH
from tests.components.page import Page, words
from tests.projects.helpers import csv
from tests.projects.test_any_steps import sites

FIRST = sites(0, 14)
YEARS = {year: csv(FIRST * [1, 1, factor, 1 / factor], f"soil {year}.csv") for year, factor in ((2001, 1), (2002, 2))}


class Analyst(RuleBasedStateMachine):
    """It keeps its own account of what was asked: a limit and a side for each quantity, and a change for each fit."""

    @initialize()
    def open_two_years(self):
        self.page, self.projects, self.limits, self.changes, self.checked = Page(), [], {}, {}, None
        for file in YEARS.values():
            self.page.data.drop("points", file)
            if offer := self.page.data.shown.offer:
                self.page.data.take(offer, KEEP_BOTH)
            self.page.data.choose(transform="log")
            self.projects.append(self.page.data.project.id)
            self.page.fit()

    @property
    def job(self):
        return self.page.fits.selected

    @property
    def quantity(self):
        return self.job.record.project, self.job.fit.survey.value_name

    @rule(value=st.sampled_from(["zinc", "lead"]), transform=st.sampled_from(["log", "sqrt"]))
    def fit(self, value, transform):
        self.page.data.choose(value=value, transform=transform)
        self.page.fit()

    @rule(position=st.integers(0, 9), deletes=st.booleans())
    def pick_or_delete(self, position, deletes):
        if jobs := self.page.fits.pool.jobs:
            (self.page.fits.pool.delete if deletes else self.page.fits.select)(jobs[position % len(jobs)])
            self.page.fits.poll()

    @rule(position=st.integers(0, 1))
    def switch(self, position):
        self.page.data.open(self.projects[position])

    @precondition(lambda self: self.job)
    @rule(limit=st.sampled_from([None, 1.0, 2.0]), side=st.sampled_from(["above", "below"]), in_report=st.booleans())
    def ask(self, limit, side, in_report):
        box = self.page.report.limit if in_report else self.page.answers.form.limit
        box.widget.value, box.side.value = limit, side
        self.limits[self.quantity] = {"limit": limit, "below": side == "below"}

    @precondition(lambda self: self.job)
    @rule(position=st.integers(0, 3))
    def ask_for_a_change(self, position):
        change = self.page.answers.form.change
        change.value = label = change.options[-1 - position % len(change.options)]
        self.changes[self.job] = found = self.named(label)
        if found:
            assert (found.fit.survey.name, found.fit.survey.value_name) == ("soil 2001.csv", self.quantity[1])

    def named(self, text):
        number = re.search(r"(\d+)\. kriging", text)
        return number and next(job for job in self.page.fits.pool.jobs if job.number == int(number[1]))

    @invariant()
    def what_is_shown_and_exported_is_of_the_fit_that_is_named(self):
        if self.job is None:
            assert "No answer yet" in words(self.page.answers.top)
            return
        earlier = self.changes.get(self.job) if self.changes.get(self.job) in self.page.fits.pool.jobs else None
        asked = self.limits.get(self.quantity, {}) | {"before": earlier and earlier.fit}
        self.page.answered()
        shown = words(self.page.answers.top)
        if self.checked == (now := (self.job, asked, shown)):
            return
        self.checked, tab = now, self.page.answers
        assert self.named(shown) is self.named(words(self.page.report.top)) is self.job
        expected = psdash.answer(self.job.fit, progress=False, **asked)
        assert all(sentence in shown for sentence in expected.sentences)
        content = self.page.download(tab.downloads, lambda: tab._download_table("answers", lambda each: each.table))[1]
        np.testing.assert_allclose(pd.read_csv(io.BytesIO(content))["estimate"], expected.table["estimate"], rtol=1e-6)


TestAnalyst = pytest.mark.slow(Analyst.TestCase)
TestAnalyst.settings = settings(settings.default, max_examples=4, stateful_step_count=14)
