"""The sidebar's list of fits."""

from typing import Any

import panel as pn

from psdash.components.store import Store
from psdash.components.summaries.job_text import job_status, job_title
from psdash.components.theme import button, control, heading, reveal, tag, text_pane
from psdash.core.errors import counted
from psdash.jobs.job import Job
from psdash.jobs.task import TaskState

COLOURS = {
    TaskState.RUNNING: "var(--accent)",
    TaskState.FINISHED: "var(--good)",
    TaskState.FAILED: "var(--bad)",
    TaskState.INTERRUPTED: "var(--warn)",
}
# A page with hundreds of buttons is slow to open.
LISTED_AT_ONCE = 20


class FitList(pn.viewable.Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store, self._most = store, LISTED_AT_ONCE
        self.buttons: dict[Job, Any] = {}
        self.remark, self.list = text_pane(), pn.Column(sizing_mode="stretch_width")
        self.older = button("", self._list_more, css_classes=["fold"])
        self._trouble = store.pool.workspace and store.pool.workspace.trouble()
        store.param.watch(lambda *events: self._refresh(), ["polled", "selected"])
        self._refresh()

    def _refresh(self) -> None:
        jobs = self.store.pool.jobs
        listed = jobs[::-1][: self._most]
        if listed != tuple(self.buttons):
            self.buttons = {job: self.buttons.get(job) or self._button(job) for job in listed}
            self.list.objects = list(self.buttons.values())
        for job, entry in self.buttons.items():
            share = job.progress.share if job.active else 0
            doubtful = job.state == TaskState.FINISHED and (job.record.failed_checks or job.disk_error)
            colour = "var(--warn)" if doubtful else COLOURS.get(job.state, "var(--muted)")
            entry.param.update(
                label=f"{job_title(job)}\n{job_status(job)}",
                css_classes=["job", "selected"] if job is self.store.selected else ["job"],
                styles={"--share": f"{share:.0%}", "--state": colour},
            )
        self.older.label = f"▸ {counted(len(jobs) - len(listed), 'older fit')}"
        reveal(self.older, len(jobs) > len(listed))
        remarks = [] if jobs else [tag("p", "None yet. Press Run fit.", css="hint")]
        if self._trouble and not any(job.fit for job in jobs):  # from then on, each fit says whether it was saved
            remarks.append(tag("div", f"{self._trouble} New fits will be lost when the server stops.", css="warning"))
        self.remark.object = tag("div", *remarks)

    def _list_more(self) -> None:
        self._most += LISTED_AT_ONCE
        self._refresh()

    def _button(self, job: Job) -> Any:
        return control(pn.widgets.Button, margin=(2, 0), on_click=lambda event: self.store.select(job))

    def __panel__(self) -> pn.Column:
        return pn.Column(heading("Fits"), self.remark, self.list, self.older, sizing_mode="stretch_width")
