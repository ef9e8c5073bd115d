"""The Answers tab: the area over a limit, totals, weighted means and change, for the region and by zone."""

from collections.abc import Callable

import panel as pn
import param

from psdash.components.plots.answer_map import answer_map
from psdash.components.stores.store import Store
from psdash.components.summaries.answer_cards import answer_card, figures_table, screening_table, zone_table
from psdash.components.summaries.job_text import job_heading, job_label, job_status, progress_bar, why_no_outcome
from psdash.components.tabs.answers.form import QuestionForm
from psdash.components.tabs.answers.screening import ScreeningForm, Sidebar
from psdash.components.tabs.answers.worker import Answered, AnswerWorker
from psdash.components.theme import Markup, alert, button, column, columns, empty_state, reveal, row, tag, text_pane
from psdash.components.widgets.downloads import Downloads
from psdash.components.widgets.fold import WHOLE
from psdash.components.widgets.side_map import SideMap
from psdash.core.analysis.answers.answers import Answers
from psdash.core.analysis.answers.screening import summary_table
from psdash.core.analysis.exports.tables import table_bytes
from psdash.core.data.writing import file_stem
from psdash.core.errors import counted, listing
from psdash.jobs.job import Job
from psdash.jobs.task import Task

HALF = "1 1 360px"
BUTTONS = WHOLE | {"gap": "0 8px", "flex-wrap": "wrap"}
LOST = "The fit that this one's change was measured from has been deleted. Choose another under Change."


class AnswersTab(pn.viewable.Viewer):
    shown = param.Boolean(False, doc="Answers are worked out only when they can be seen.")

    def __init__(self, store: Store, sidebar: Sidebar, open_report: Callable[[], None]) -> None:
        super().__init__()
        self.store, self.worker, self._open_report = store, AnswerWorker(store), open_report
        self.form, self.screening = QuestionForm(store), ScreeningForm(store, sidebar)
        self.asking = pn.Column(self.form, sizing_mode="stretch_width", styles=WHOLE)
        self.summary, self.top, self.body = (text_pane(styles=WHOLE) for _ in range(3))
        self.map = SideMap(HALF)
        self.downloads, self.summary_downloads = Downloads(store), Downloads(store)
        self.of_all = row(
            button("Summary as CSV", self._download_summary, 140),
            button("Go to their report", self._report_on_all, 150),
            styles=BUTTONS,
        )
        self.by_zone = button("Zones as CSV", lambda: self._download_table("zones", lambda each: each.by_zone), 120)
        self.of_one = row(
            button("Figures as CSV", lambda: self._download_table("answers", lambda each: each.table), 130),
            self.by_zone,
            button("Go to the report", open_report, 140),
            styles=BUTTONS,
        )
        self._answers: Answers | None = None
        self._screened: list[Answers] = []
        self._drawn: Task[Answered] | None = None
        self.param.watch(lambda event: self._refresh(), "shown")
        store.fits.param.watch(lambda *events: self._refresh(), ["polled", "selected"])
        store.data.param.watch(lambda *events: self._refresh(), ["listed", "read"])
        store.tasks.param.watch(lambda event: self._refresh(), "quickly_polled")

    def _refresh(self) -> None:
        if not self.shown:
            return
        job = self.store.fits.selected
        self.screening.show()
        can_ask = bool(job and job.outcome and job.outcome.maps)
        reveal(self.asking, can_ask)
        if can_ask:
            self.form.show(job)
        self._show_answers(job, self.worker.task(job) if job else None)
        self._show_summary(self.store.questions.screened(job))

    def _show_answers(self, job: Job, task: Task[Answered] | None) -> None:
        answered = task.outcome if task else None
        self._answers = answered.answers if answered else None
        reveal(self.of_one, answered is not None)
        if task is None:
            self.top.object = empty_state("No answer yet", why_no_outcome(job, "The answer"))
        elif answered:
            lost = tag("div", LOST, css="warning") if self.store.questions.has_lost_its_earlier_fit(job) else ""
            self.top.object = tag(
                "div", job_heading(job), lost, answer_card(answered.answers), *_cautions(answered.answers)
            )
            reveal(self.by_zone, answered.answers.zones is not None)
        elif task.active:
            self.top.object = tag("div", job_heading(job), progress_bar(task), tag("p", "Working it out…", css="hint"))
        else:
            self.top.object = tag("div", job_heading(job), alert("That cannot be answered", task.why_no_result))
        if (drawn := task if answered else None) is not self._drawn:
            self._drawn, self.body.object = drawn, answered and _details(answered.answers)
            self.map.show(answer_map(answered.map) if answered else None)

    def _show_summary(self, rows: list[Job | None]) -> None:
        for job in (jobs := [job for job in rows if job]):
            self.store.fits.open(job)
        tasks = {job: self.worker.task(job) for job in jobs}
        self._screened = [task.outcome.answers for task in tasks.values() if task and task.outcome]
        waiting = [
            tag("p", f"{job_label(job)}, {job.record.value_name}: {_state(job, task)}", css="hint")
            for job, task in tasks.items()
            if not (task and task.outcome)
        ]
        doubted = [each.fit.survey.subject for each in self._screened if each.cautions]
        caution = tag("div", f"There is a caution for {listing(doubted)}. Pick its fit to read it.", css="warning")
        labels = {job.fit: job_label(job) for job in jobs if job.fit}
        table = screening_table(self._screened, labels) if self._screened else ""
        text = f"{counted(rows.count(None), 'row')} lost a fit that was deleted. Press Fit them all to have every row."
        gone = tag("div", text, css="warning") if None in rows else ""
        title = tag("div", "All the analytes", css="title")
        self.summary.object = (
            tag("div", title, table, *waiting, gone, caution if doubted else "") if len(rows) > 1 else None
        )
        reveal(self.of_all, len(jobs) > 1 and not waiting)

    def _report_on_all(self) -> None:
        fits = self.store.fits
        fits.select(next(filter(None, self.store.questions.screened(fits.selected)), fits.selected))
        self._open_report()

    def _download_summary(self) -> None:
        answered = self._screened
        self.summary_downloads.make("limits-summary.csv", lambda report: table_bytes(summary_table(answered)))

    def _download_table(self, name: str, table: Callable[[Answers], object]) -> None:
        if answers := self._answers:
            stem = file_stem(answers.fit.survey.subject)
            self.downloads.make(f"{stem}-{name}.csv", lambda report: table_bytes(table(answers)))

    def __panel__(self) -> pn.Row:
        figures = pn.Column(
            self.of_one,
            self.downloads,
            self.body,
            sizing_mode="stretch_width",
            styles=WHOLE | {"flex": HALF, "min-width": "0"},
        )
        below = row(self.map, figures, styles=WHOLE | {"gap": "0 20px", "flex-wrap": "wrap"})
        results = column(self.summary, self.of_all, self.summary_downloads, self.top, below, width=360, main=True)
        results.styles |= {"overflow": "hidden auto", "padding": "12px 8px 12px 0"}
        page = columns(column(self.asking, self.screening, width=250), results, gap=20)
        page.styles |= {"padding": "0 12px 0 20px"}
        return page


def _state(job: Job, task: Task[Answered] | None) -> str:
    if task:
        return task.error or "working out the answer…"
    return why_no_outcome(job, "Its answer") if job.outcome else job_status(job)


def _cautions(answers: Answers) -> list[Markup]:
    return [tag("div", text, " The Fit and Data tabs say more.", css="warning") for text in answers.cautions]


def _details(answers: Answers) -> Markup:
    zones = [tag("h3", "By zone, with 95% intervals", css="section"), zone_table(answers)] if answers.zones else []
    trust = tag("div", *(tag("p", text) for text in answers.trust), css="trust")
    return tag("div", figures_table(answers), *zones, tag("h3", "How far to trust it", css="section"), trust)
