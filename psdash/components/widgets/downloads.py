"""Files that are made in the background, and then handed to the browser."""

from collections.abc import Callable

import panel as pn
from bokeh.models import CustomJS, Spacer

from psdash.components.stores.store import Store
from psdash.components.summaries.job_text import progress_bar
from psdash.components.theme import alert, asset, button, reveal, row, tag, text_pane
from psdash.core.posterior.covariance import Report
from psdash.jobs.task import Task, TaskState
from psdash.jobs.workers import Lane


class Downloads(pn.viewable.Viewer):
    """Panel's download button would make its file on the page's thread, with no progress and no way to refuse."""

    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store, self.status = store, text_pane()
        self.stop = button("Stop", self._stop, 70)
        self._courier, self._sent = Spacer(width=0, height=0), 0
        self._courier.js_on_change("tags", CustomJS(code=asset("download.js")))
        self._tasks: list[tuple[str, Task[bytes]]] = []
        reveal(self.stop, False)
        store.tasks.param.watch(lambda event: self._follow(), "quickly_polled")
        store.fits.param.watch(lambda event: None if self._tasks else self.say(""), "selected")

    def make(self, name: str, work: Callable[[Report], bytes]) -> None:
        self._tasks.append((name, self.store.tasks.run(Task.of_shares(work), Lane.FILES)))
        self._follow()

    def refuse(self, title: str, message: str) -> None:
        self.status.object = alert(title, message)

    def say(self, text: str) -> None:
        self.status.object = tag("p", text, css="hint", role="status") if text else None

    def _stop(self) -> None:
        for _, task in self._tasks:
            task.cancel()

    def _follow(self) -> None:
        """One file at each poll, since two in one message would reach the browser as the last alone."""
        if not self._tasks:
            return
        name, task = self._tasks[0]
        if active := task.active:
            waiting = f" {len(self._tasks) - 1} more to come." if len(self._tasks) > 1 else ""
            self.status.object = tag("div", tag("p", f"Making {name}…{waiting}", css="hint"), progress_bar(task))
        elif task.state == TaskState.FAILED:
            self.refuse(f"{name} cannot be made", task.why_no_result)
        elif task.outcome is None:
            self.say("Stopped.")
        else:
            self._sent += 1
            self._courier.tags = [self._sent, name, task.outcome]
            self.say(f"{name} has gone to your browser's downloads.")
        if not active:
            self._tasks.pop(0)
            if self._tasks:
                self.store.tasks.poll_again_soon()
        reveal(self.stop, bool(self._tasks))

    def __panel__(self) -> pn.Row:
        return row(
            self.status, self.stop, pn.pane.Bokeh(self._courier, margin=0), styles={"gap": "10px", "flex": "none"}
        )
