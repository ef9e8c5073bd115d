"""Whatever the analyst does, the survey in use is what `read_survey` gives for the files and choices shown."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

import psdash
from psdash.core.data.files import File
from psdash.projects.library import Library
from psdash.projects.offers import KEEP_BOTH
from tests.projects.helpers import PDF, after_a_restart, csv, outline, page_on


def sites(seed, count=24, east=0):
    rng = np.random.default_rng(seed)
    x, y = rng.uniform([500_000 + east, 4_700_000], [540_000 + east, 4_720_000], (count, 2)).round().T
    return pd.DataFrame({"x": x, "y": y, **{name: rng.lognormal(size=count).round(3) for name in ("zinc", "lead")}})


UPLOADS = [
    ("points", csv(sites(0))),
    ("points", csv(sites(0).drop(columns="lead").head(20))),
    ("points", csv(sites(0) * [1, 1, 2, 3], "next year.csv")),
    ("points", csv(sites(1), "other.csv")),
    ("points", csv(sites(2, east=200_000), "far.csv")),
    ("points", csv(sites(3).set_axis([*"abcd"], axis=1), "unnamed.csv")),
    ("boundary", outline(499_000, 4_699_000, 541_000, 4_721_000)),
    ("boundary", outline(499_000, 4_699_000, 530_000, 4_721_000, name="west.geojson")),
    ("added", csv(sites(4, 3), "round.csv")),
    ("added", csv(sites(5, 4), "round.csv")),
    ("points", File("empty.csv", b"x,y,zinc\n")),
    *((role, PDF) for role in ("points", "boundary", "added", "layers")),
]
CHOICES = {
    "value": ["zinc", "lead", None],
    "transform": ["none", "log", "sqrt"],
    "crs": [None, "EPSG:32629", "local"],
    "region": [None, "hull", "bbox"],
    "outside": ["near", "drop"],
    "covariates": [(), ("lead",)],
    "header": [None, 1],
    "missing": [None, "0.5"],
}


def plain_reading(choices, left_out):
    """By the public functions alone. `left_out` has the values, which are all different."""
    if choices.is_empty:
        raise psdash.InputError("no points")
    if choices.points is None:
        survey = psdash.with_transform(psdash.example_survey(), choices.transform)
        survey = psdash.with_covariates(survey, choices.covariates) if choices.covariates else survey
    else:
        boundary = choices.boundary if choices.region == "file" else choices.region
        survey = psdash.read_survey(
            choices.points, boundary, **{name: getattr(choices, name) for name in CHOICES if name != "region"}
        )
    for file in choices.added:
        survey = psdash.add_measurements(survey, file)
    survey = psdash.leave_out(survey, np.flatnonzero(survey.table["value"].isin(left_out)))
    return psdash.with_transform(survey, choices.transform or "suggested")


class Analyst(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.editor = page_on(Library(Path(self.folder.name)))

    def teardown(self):
        self.folder.cleanup()

    @rule(upload=st.sampled_from(UPLOADS))
    def drop(self, upload):
        before = self.editor.project, self.editor.shown.choices
        self.editor.drop(*upload)
        assert self.editor.shown.refusal or upload[1] is not PDF
        is_held_back = self.editor.shown.refusal or self.editor.shown.offer
        assert not is_held_back or before == (self.editor.project, self.editor.shown.choices)

    @rule(
        change=st.sampled_from([{name: each} for name, options in CHOICES.items() for each in options]),
        regrets=st.booleans(),
    )
    def choose(self, change, regrets):
        before = self.editor.shown.choices
        self.editor.choose(**change)
        if regrets and self.editor.shown.choices != before:
            self.editor.undo()
            assert self.editor.shown.choices == before

    @precondition(lambda self: self.editor.shown.choices.points and self.editor.shown.attempt.survey)
    @rule()
    def leave_out_the_highest(self):
        if (survey := self.editor.shown.attempt.survey).n_sites > 17 and len(self.editor.shown.choices.left_out) < 3:
            self.editor.leave_out(survey, [survey.table["value"].argmax()])

    @rule(role=st.sampled_from(["points", "boundary", "added"]))
    def remove(self, role):
        if files := getattr(self.editor.shown.choices, role):
            self.editor.remove(role, files[0] if role == "added" else files)

    @rule(again=st.booleans())
    def undo(self, again):
        before = self.editor.shown.choices, bool(self.editor.project.state.history)
        self.editor.undo()
        if again and before[1]:
            self.editor.redo()
            assert self.editor.shown.choices == before[0]

    @precondition(lambda self: self.editor.shown.offer)
    @rule(position=st.integers(0, 3))
    def place_the_upload(self, position):
        offer, left, before = self.editor.shown.offer, self.editor.project, self.editor.shown.choices
        self.editor.take(offer, way := (*offer.ways, None, None)[position])
        assert way not in (KEEP_BOTH, None) or left.state.choices == before

    @rule()
    def start_afresh(self):
        self.editor.start_afresh()

    @rule(position=st.integers(0, 9))
    def switch(self, position):
        ids = sorted(self.editor.library.entries(), key=lambda id: self.editor.library.entries()[id].name)
        self.editor.open(ids[position % len(ids)])

    @rule()
    def restart(self):
        before, self.editor = self.editor, after_a_restart(self.editor)
        assert (self.editor.project.id, self.editor.project.state) == (before.project.id, before.project.state)

    @invariant()
    def the_survey_is_that_of_the_choices(self):
        shown = self.editor.shown
        assert shown.choices == shown.project.state.choices
        try:
            expected = plain_reading(shown.choices, [each.value for each in shown.choices.left_out])
        except psdash.InputError:
            assert shown.attempt.survey is None
        else:
            assert shown.attempt.survey.same_as(expected) and shown.attempt.survey.crs == expected.crs


TestAnalyst = Analyst.TestCase
TestAnalyst.settings = settings(settings.default, max_examples=12, stateful_step_count=20)
