"""The sidebar's list of fits."""

from typing import Any

import panel as pn

from psdash.components.job_text import job_status, job_title
from psdash.components.store import Store
from psdash.components.theme import control, heading, tag, text_pane
from psdash.jobs.job import Job
from psdash.jobs.task import State

COLOURS = {State.RUNNING: "var(--accent)", State.FINISHED: "var(--good)", State.FAILED: "var(--bad)"}


class FitList(pn.viewable.Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store = store
        self.buttons: dict[Job, Any] = {}
        self.list = pn.Column(text_pane(tag("p", "None yet. Press Run fit.", css="hint")), sizing_mode="stretch_width")
        store.param.watch(lambda *events: self._refresh(), ["polled", "selected"])
        self._refresh()

    def _refresh(self) -> None:
        if new := [job for job in self.store.pool.jobs if job not in self.buttons]:
            self.buttons |= {job: self._button(job) for job in new}
            self.list.objects = list(reversed(self.buttons.values()))
        for job, button in self.buttons.items():
            share = job.progress.share if job.active else 0
            doubtful = job.outcome and job.outcome.verdict.warnings
            colour = "var(--warn)" if doubtful else COLOURS.get(job.state, "var(--muted)")
            button.param.update(
                label=f"{job_title(job)}\n{job_status(job)}",
                css_classes=["job", "selected"] if job is self.store.selected else ["job"],
                styles={"--share": f"{share:.0%}", "--state": colour},
            )

    def _button(self, job: Job) -> Any:
        return control(pn.widgets.Button, margin=(2, 0), on_click=lambda event: self.store.param.update(selected=job))

    def __panel__(self) -> pn.Column:
        return pn.Column(heading("Fits"), self.list, sizing_mode="stretch_width")
