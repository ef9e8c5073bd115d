"""The Simulate tab's one survey: the truth, beside each method's map of it."""

from typing import Any, NamedTuple

import panel as pn
import xarray as xr
from bokeh.models import Scatter

from psdash.components.plots.as_bokeh import linked_ranges, render_map
from psdash.components.plots.canvas import Canvas
from psdash.components.plots.maps import layer_map
from psdash.components.stores.store import Store
from psdash.components.summaries.job_text import job_label, job_status
from psdash.components.tabs.simulate.form import SimulateForm
from psdash.components.theme import Markup, alert, button, row, tag, text_pane
from psdash.core.analysis.maps import Maps
from psdash.core.analysis.outcome import Outcome
from psdash.core.analysis.study.plan import method_choices
from psdash.core.analysis.study.replicate import map_scores, scored_places
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.core.simulation.scenario import Scenario
from psdash.core.simulation.simulate import draw_survey
from psdash.core.units import number_text
from psdash.jobs.job import Job
from psdash.jobs.task import Task, TaskState
from psdash.jobs.workers import Lane
from psdash.projects.groups import OF_A_SIMULATION

MAP_HEIGHT, PIXELS = 260, 260
NEXT_STEP = "Press Fit this survey, and each method's map appears here, on the truth's colour scale."


class FittedSimulation(NamedTuple):
    scenario: Scenario
    survey: Survey
    truth: xr.Dataset

    @property
    def maps(self) -> Maps:
        signal = self.truth["signal"].to_numpy()
        covered = self.scenario.cells.areas > 0
        return Maps(self.survey, self.scenario.cells, covered, {"mean": signal[covered]}, [])


class SimulateSurvey(pn.viewable.Viewer):
    def __init__(self, store: Store, form: SimulateForm) -> None:
        super().__init__()
        self.store, self.form, self.status = store, form, text_pane()
        self.fit = button("Fit this survey", self._fit, 140, color="primary")
        self.another = button("Another survey", self._another, 140)
        self.tiles = row(styles={"flex-wrap": "wrap", "gap": "4px 12px", **_WHOLE})
        self.waiting = text_pane(styles=_TILE, height=MAP_HEIGHT)
        self._task: Task[FittedSimulation] | None = None
        self._shown: FittedSimulation | None = None
        self._drawn: dict[Job | None, pn.Column] = {}
        self._ranges: tuple[Any, Any] = (None, None)

    def simulate(self) -> None:
        if self._task:
            self._task.cancel()
        self.fit.disabled = True
        try:
            scenario, seed = self.form.scenario(), self.form.seed.value
        except InputError as error:
            self._refuse(str(error))
            return
        self.status.object = tag("p", "Simulating…", css="hint")
        work = Task(lambda publish: FittedSimulation(scenario, *draw_survey(scenario, seed)))
        self._task = self.store.tasks.run(work, Lane.EXPLORING)

    def follow(self) -> None:
        if not self._task or self._task.active:
            return
        task, self._task = self._task, None
        if task.outcome is None:
            self._refuse(task.why_no_result)
            return
        self._shown, self._drawn, self.fit.disabled = task.outcome, {}, False
        self._ranges = linked_ranges()
        self.status.object = tag("p", f"{task.outcome.scenario}. ", tag("b", self.form.scale_note), css="hint")
        self.refresh()

    def _refuse(self, message: str) -> None:
        self._task = self._shown = None
        self.status.object, self.tiles.objects = alert("This survey cannot be simulated", message), []

    def _another(self) -> None:
        self.form.seed.value = (self.form.seed.value or 0) + 1

    def _fit(self) -> None:
        if shown := self._shown:
            try:
                choices = method_choices(self.form.chosen_methods(), None, shown.scenario)
                self.store.fits.run_fits(
                    {each.method: each.settings for each in choices.values()}, shown.survey, OF_A_SIMULATION
                )
            except InputError as error:
                self.status.object = alert("The fits cannot start", str(error))

    def refresh(self) -> None:
        if not (shown := self._shown):
            return
        jobs = [job for job in self.store.fits.pool.jobs if job.record.fingerprint == shown.survey.fingerprint]
        for job in jobs:
            self.store.fits.open(job)
        mapped = [None, *(job for job in jobs if self._signal_of(job))]
        unmapped = [job for job in jobs if job not in mapped]
        self._drawn = {job: self._drawn.get(job) or self._tile(shown, job) for job in mapped}
        lines = [tag("p", tag("b", job_label(job)), f" {job_status(job)}", _error(job)) for job in unmapped]
        self.waiting.object = tag("div", *(lines or [tag("p", NEXT_STEP)]), css="hint", style="padding: 90px 12px 0")
        tiles = list(self._drawn.values())
        if unmapped or not jobs:
            tiles.append(self.waiting)
        if tiles != self.tiles.objects:
            self.tiles.objects = tiles

    def _signal_of(self, job: Job | None) -> Outcome | None:
        """The truth is the signal, so the fits are shown without the nugget."""
        return self.store.questions.outcome(job, noise=False)

    def _tile(self, shown: FittedSimulation, job: Job | None) -> pn.Column:
        true, outcome = shown.maps, self._signal_of(job)
        maps = outcome.maps if outcome and outcome.maps else true
        limits = float(true.layers["mean"].min()), float(true.layers["mean"].max())
        figure = render_map(
            layer_map(Canvas(shown.survey, resolution=PIXELS), maps, "mean", None, not job, limits), self._ranges
        )
        figure.toolbar.active_scroll = None  # the wheel scrolls this long page
        figure.update(toolbar_location=None, min_border_left=30, sizing_mode="stretch_width", height=MAP_HEIGHT)
        figure.axis.axis_label = ""
        for dots in figure.select({"type": Scatter}):  # on so small a map, the usual ones would hide the truth
            dots.update(size=3 if shown.survey.n_sites < 300 else 1.5, line_color=None, fill_color="black")
        plot = pn.pane.Bokeh(figure, sizing_mode="stretch_width", height=MAP_HEIGHT, margin=0)
        return pn.Column(
            text_pane(_caption(shown, job, outcome), height=58), plot, sizing_mode="stretch_width", styles=_TILE
        )

    def __panel__(self) -> pn.Column:
        top = row(text_pane(tag("div", "One survey", css="title"), align="center"), self.another, self.fit)
        return pn.Column(top, self.status, self.tiles, sizing_mode="stretch_width", styles=_WHOLE)


# Or it would be squeezed to the tab's height, and the study drawn over its last maps.
_WHOLE = {"flex": "none", "max-height": "none"}
_TILE = {"flex": "1 1 210px", "min-width": "0", "max-width": "380px"}


def _error(job: Job) -> str:
    return f". {job.error}" if job.state == TaskState.FAILED else ""


def _caption(shown: FittedSimulation, job: Job | None, outcome: Outcome | None) -> Markup:
    true_mean = shown.truth.attrs["areal_mean"]
    if job is None or outcome is None or outcome.maps is None:
        samples = number_text(shown.survey.table["value"].mean())
        return _lines("The truth", f"Regional mean {number_text(true_mean)}", f"The samples average {samples}")
    places, signal = scored_places(shown.scenario, shown.truth)
    layers = {name: outcome.maps.interpolate(outcome.maps.layers[name], places) for name in ("mean", "lower", "upper")}
    scores, mean = map_scores(layers, signal), outcome.verdict.means.loc[job.method]
    estimate, lower, upper = (number_text(mean[name]) for name in ("estimate", "lower", "upper"))
    outcome_text = "covers" if mean["lower"] <= true_mean <= mean["upper"] else "misses"
    return _lines(
        job_label(job),
        f"Mean {estimate} ({lower} to {upper}): {outcome_text}",
        f"RMSE {number_text(scores['rmse'])}; {scores['coverage']:.0%} of the map covered",
    )


def _lines(title: str, *lines: str) -> Markup:
    return tag("div", tag("b", title), *(tag("p", line, css="hint") for line in lines))
