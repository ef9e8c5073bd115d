"""The buttons under a verdict, each of which changes one thing and fits again."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import pandas as pd
import panel as pn

from psdash.components.stores.store import Store
from psdash.components.theme import alert, button, tag, text_pane
from psdash.core.analysis.explore.explaining import explaining_columns, explaining_layers
from psdash.core.analysis.remedies import LEAVE_OUT, METHOD, Refit
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError, quoted
from psdash.core.methods.table import METHODS
from psdash.core.posterior.withholding import FAMILY, TRANSFORM
from psdash.jobs.job import Job
from psdash.jobs.task import Task
from psdash.jobs.workers import Lane
from psdash.projects.reader import Attempt

# They are in the units of the old scale, or name another model's parameters.
OF_ONE_MODEL = ("fixed", "priors")


class Explaining(NamedTuple):
    layers: list[str]
    columns: list[str]


class RemedyButtons(pn.viewable.Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store, self.message = store, text_pane()
        self.buttons = pn.Row(sizing_mode="stretch_width", styles={"flex-wrap": "wrap", "gap": "0 8px"})
        self._job: Job | None = None
        self._search: Task[Explaining] | None = None
        self._after_reading: Callable[[], None] | None = None
        store.tasks.param.watch(lambda event: self._collect(), "quickly_polled")
        store.data.param.watch(lambda event: self._on_new_data(), "read")

    def show(self, job: Job | None) -> None:
        self._job, self._search, self.message.object = job, None, None
        if job is None or job.outcome is None:
            self.buttons.objects = []
            return
        self.buttons.objects = [
            self._button(remedy.label, partial(self._refit, job, remedy)) for remedy in job.outcome.verdict.remedies
        ]
        fit = job.outcome.fit
        if fit.favours in ("high", "low") and self._is_in_use(fit.survey):
            search = partial(_explaining, fit.survey, self.store.data.attempt)
            self._search = self.store.tasks.run(Task(lambda report: search()), Lane.EXPLORING)

    def _is_in_use(self, survey: Survey) -> bool:
        return self.store.data.survey is not None and self.store.data.survey.same_as(survey)

    def _button(self, label: str, action: Callable[[], None]) -> Any:
        return button(label, partial(self._attempt, action), width=30 + 7 * len(label), color="primary")

    def _attempt(self, action: Callable[[], None]) -> None:
        try:
            action()
        except InputError as error:
            self.message.object = alert("That did not work", str(error))

    def _refit(self, job: Job, remedy: Refit) -> None:
        survey, method, settings = job.request()
        if remedy.change == METHOD:
            method, settings = remedy.to, {}
        elif remedy.change in (TRANSFORM, FAMILY):
            settings = {name: value for name, value in settings.items() if name not in OF_ONE_MODEL}
        changed, was_in_use = remedy.applied_to(survey), self._is_in_use(survey)
        self.store.fits.run_fit(method, settings, changed, like=job)
        # The sidebar follows, so that the next fit does not undo the remedy.
        if was_in_use and remedy.change == LEAVE_OUT:
            self.store.data.step(partial(self.store.data.editor.leave_out, survey, [remedy.to]))
        elif was_in_use and remedy.change != METHOD:
            self.store.data.choose(**{remedy.change: remedy.to})

    def _collect(self) -> None:
        if self._search is None or self._search.active:
            return
        found, self._search = self._search.outcome, None
        if found and found.layers and self._job:
            self.buttons.extend(
                [
                    self._button(f"Refit with {name} as a covariate", partial(self._add_covariate, self._job, name))
                    for name in found.layers
                ]
            )
            said = f"Layers that go with both the values and where the sites are: {quoted(found.layers)}."
            self.message.object = tag("p", f"{said} A covariate leaves less to the correction.", css="hint")
        elif found and found.columns:
            self.message.object = tag(
                "p",
                f"Other columns go with both the values and where the sites are: {quoted(found.columns)}. If one is "
                "known all over the region, add its layer in the Data tab, and it can be a covariate.",
                css="hint",
            )

    def _add_covariate(self, job: Job, name: str) -> None:
        """Layers are read in the background, so the fit starts once the store has the new survey."""
        _, method, settings = job.request()
        self._after_reading = partial(self.store.fits.run_fit, method, settings)
        in_sampling = (
            {"sampling": (*self.store.data.choices.sampling, name)}
            if METHODS[method].settings.takes_sampling_covariates
            else {}
        )
        self.store.data.choose(covariates=(*self.store.data.choices.covariates, name), **in_sampling)

    def _on_new_data(self) -> None:
        start, self._after_reading = self._after_reading, None
        if start and self.store.data.error:
            self.message.object = alert("That did not work", str(self.store.data.error))
        elif start:
            self._attempt(start)
        else:
            self.show(self._job)

    def __panel__(self) -> pn.Column:
        return pn.Column(self.buttons, self.message, sizing_mode="stretch_width")


def _explaining(survey: Survey, attempt: Attempt) -> Explaining:
    table = attempt.table.frame if attempt.table else pd.DataFrame()
    # Once rows have been dropped, the table's no longer line up with the survey's.
    columns = explaining_columns(survey, table) if len(table) == len(survey.table) else []
    return Explaining(explaining_layers(survey, attempt.sources), columns)
