"""A page with no browser: its widgets are set and pressed from Python."""

import html
import re

from psdash.components.sidebar.method_form import MethodForm
from psdash.components.stores.store import Store
from psdash.components.tabs.answers.tab import AnswersTab
from psdash.components.tabs.report.tab import ReportTab
from psdash.core.errors import InputError
from psdash.jobs.pool import JobPool
from tests.helpers import wait_until


def words(pane):
    return html.unescape(re.sub(r"<[^>]+>", " ", pane.object or ""))


class Page:
    def __init__(self):
        self.store = Store(JobPool())
        self.data, self.fits, self.questions = self.store.data, self.store.fits, self.store.questions
        self.methods = MethodForm(self.store)
        self.answers = AnswersTab(self.store, self.methods.request_for, lambda: None)
        self.report = ReportTab(self.store)
        self.answers.shown = self.report.shown = True

    def until(self, condition):
        return wait_until(lambda: self.store.tasks.poll() or self.fits.poll() or condition(), 60)

    def fit(self, method="kriging", **settings):
        self.fits._last_request = None, 0.0  # it is no double click
        self.fits.run_fit(method, settings)
        return self.until(lambda: self.fits.selected.outcome and self.fits.selected)

    def answered(self):
        task = self.answers.worker.task(self.fits.selected)
        self.until(lambda: not task.active)
        self.store.tasks.poll()
        return task.outcome.answers

    def download(self, downloads, press):
        """The name and the content of a file, or the `InputError` that is shown in its place."""
        sent = downloads._sent
        press()
        self.until(lambda: not downloads._tasks)
        if downloads._sent == sent:
            raise InputError(words(downloads.status))
        return downloads._courier.tags[1:]
