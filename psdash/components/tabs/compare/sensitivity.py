"""The Compare tab's sensitivity curve, which is worked out on the pool."""

from functools import partial
from typing import Any

import pandas as pd
import panel as pn

from psdash.components.plots.as_bokeh import render
from psdash.components.plots.curves import sensitivity_plot
from psdash.components.stores.store import Store
from psdash.components.summaries.job_text import progress_bar
from psdash.components.theme import alert, control, heading, row, tag, text_pane
from psdash.core.analysis.sensitivity import METHOD, POINTS, sensitivity_curve
from psdash.core.methods.table import rough_seconds
from psdash.core.posterior.fit import Fit
from psdash.core.units import duration_text
from psdash.jobs.task import Task, TaskState

SHARED_SETTINGS = ("covariance", "kappa", "anisotropy", "seed")
ABOUT = "The regional mean and its 95% interval from 'laplace', as beta is held at values from zero outwards."
KEY = " Filled dots are values that the data support; the dashed line is the estimate."


class CompareSensitivity(pn.viewable.Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store, self.text, self.plot = store, text_pane(), pn.Column(sizing_mode="stretch_width")
        self.button = control(
            pn.widgets.Button,
            label="Work out the curve",
            width=250,
            height=32,
            sizing_mode="fixed",
            on_click=self._press,
        )
        self.whose = text_pane()
        self._fit: Fit | None = None
        self._noise = True
        self._task: Task[pd.DataFrame] | None = None
        store.fits.param.watch(lambda event: self._refresh(), "polled")

    def show(self, fit: Fit, label: str, noise: bool) -> None:
        """Offers the curve for this fit's survey and covariance."""
        old, was, self._noise = self._fit, self._noise, noise
        self.whose.object = tag("p", f"With the data, the scale and the covariance of {label}.", css="hint")
        if old and old.survey.same_as(fit.survey) and old.model.covariance == fit.model.covariance and noise == was:
            return
        if self._task:
            self._task.cancel()
        self._fit, self._task, self.plot.objects = fit, None, []
        self._refresh()

    def _press(self, event: Any) -> None:
        if self._task and self._task.active:
            self._task.cancel()
        elif fit := self._fit:
            settings = {name: fit.settings[name] for name in SHARED_SETTINGS if name in fit.settings}
            self._task = self.store.fits.run_task(
                Task.of_shares(partial(sensitivity_curve, fit.survey, None, settings, noise=self._noise))
            )
        self.store.fits.poll()

    def _refresh(self) -> None:
        if self._fit is None or self.plot.objects:
            return
        task, survey = self._task, self._fit.survey
        parts = [tag("p", ABOUT, KEY if task and task.outcome is not None else "", css="hint")]
        if task and task.active:
            parts.append(progress_bar(task))
        elif task and task.state == TaskState.FAILED:
            parts.append(alert("The curve could not be worked out", task.why_no_result))
        elif task and task.outcome is not None:
            figure = render(sensitivity_plot(task.outcome))
            self.plot.objects = [pn.pane.Bokeh(figure, sizing_mode="stretch_width")]
        self.text.object = tag("div", *parts)
        time = duration_text(0.4 * POINTS * (rough_seconds(survey, METHOD, {}) or 0))
        label = "Stop" if task and task.active else f"Work out the curve (about {time})"
        self.button.param.update(label=label, visible=not self.plot.objects)

    def __panel__(self) -> pn.Column:
        parts = heading("Sensitivity to beta"), self.whose, row(self.text, self.button, gap=24), self.plot
        return pn.Column(*parts, sizing_mode="stretch_width")
