"""The sidebar's list of fits."""

from typing import Any

import panel as pn

from psdash.components.stores.store import Store
from psdash.components.summaries.job_text import differences, job_status, job_title
from psdash.components.theme import button, control, heading, reveal, tag, text_pane
from psdash.core.errors import counted
from psdash.jobs.job import Job
from psdash.jobs.task import TaskState
from psdash.projects.groups import SIMULATED, Group, group_of

COLOURS = {
    TaskState.RUNNING: "var(--accent)",
    TaskState.FINISHED: "var(--good)",
    TaskState.FAILED: "var(--bad)",
    TaskState.DAMAGED: "var(--bad)",
    TaskState.INTERRUPTED: "var(--warn)",
}
# A page with hundreds of buttons is slow to open.
LISTED_AT_ONCE = 20


class FitList(pn.viewable.Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store, self._most = store, LISTED_AT_ONCE
        self.buttons: dict[Job, Any] = {}
        self._layout: list[tuple[str, list[Job]]] = []
        self.remark, self.list = text_pane(), pn.Column(sizing_mode="stretch_width")
        self.older = button("", self._list_more, css_classes=["fold"])
        self._trouble = store.fits.pool.workspace and store.fits.pool.workspace.trouble()
        store.fits.param.watch(lambda *events: self._refresh(), ["polled", "selected"])
        store.data.param.watch(lambda event: self._refresh(), "listed")
        self._refresh()

    def _refresh(self) -> None:
        jobs = self.store.fits.pool.jobs
        groups = self._grouped(jobs)
        listed = [job for group in groups.values() for job in group][: self._most]
        if (
            layout := [(group.title, [job for job in groups[group] if job in listed]) for group in groups]
        ) != self._layout:
            self._layout, self.buttons = layout, {job: self.buttons.get(job) or self._button(job) for job in listed}
            parts = []
            for title, own in (each for each in layout if each[1]):
                parts += [text_pane(tag("p", title, css="group")), *(self.buttons[job] for job in own)]
            self.list.objects = parts
        titles = {
            job: " · ".join(filter(None, [job_title(job), differences(job, own)]))
            for own in groups.values()
            for job in own
            if job in self.buttons
        }
        for job, entry in self.buttons.items():
            share = job.progress.share if job.active else 0
            doubtful = job.state == TaskState.FINISHED and (job.record.failed_checks or job.disk_error)
            colour = "var(--warn)" if doubtful else COLOURS.get(job.state, "var(--muted)")
            entry.param.update(
                label=f"{titles[job]}\n{job_status(job)}",
                css_classes=["job", "selected"] if job is self.store.fits.selected else ["job"],
                styles={"--share": f"{share:.0%}", "--state": colour},
            )
        self.older.label = f"▸ {counted(len(jobs) - len(listed), 'more fit')}"
        reveal(self.older, len(jobs) > len(listed))
        remarks = [] if jobs else [tag("p", "None yet. Press Run fit.", css="hint")]
        if self._trouble and not any(job.fit for job in jobs):  # from then on, each fit says whether it was saved
            remarks.append(tag("div", f"{self._trouble} New fits will be lost when the server stops.", css="warning"))
        self.remark.object = tag("div", *remarks)

    def _grouped(self, jobs: tuple[Job, ...]) -> dict[Group, list[Job]]:
        """The newest first, under their data: the open project's, then the others', and last the simulated ones."""
        groups: dict[Group, list[Job]] = {}
        projects, own = self.store.data.library.entries(), self.store.data.project.id
        for job in jobs[::-1]:
            groups.setdefault(group_of(job.record, projects), []).append(job)
        return dict(sorted(groups.items(), key=lambda item: (item[0].project != own, item[0] == SIMULATED)))

    def _list_more(self) -> None:
        self._most += LISTED_AT_ONCE
        self._refresh()

    def _button(self, job: Job) -> Any:
        return control(pn.widgets.Button, margin=(2, 0), on_click=lambda event: self.store.fits.select(job))

    def __panel__(self) -> pn.Column:
        return pn.Column(heading("Fits"), self.remark, self.list, self.older, sizing_mode="stretch_width")
