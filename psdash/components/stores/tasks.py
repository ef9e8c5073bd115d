"""A page's timers, and the background work that the analyst is waiting on."""

from collections.abc import Callable
from typing import Any

import panel as pn
import param
from bokeh.models import CustomJS, TextInput

from psdash.components.theme import in_one_message
from psdash.jobs.pool import JobPool
from psdash.jobs.task import Result, Task
from psdash.jobs.workers import Lane

MILLISECONDS_BETWEEN_QUICK_POLLS = 150
MOST_UPDATES_UNSEEN = 3


class Echo:
    """Counts the updates that were sent to the browser, which sends each count back once it has got that far.

    A browser that is asleep would otherwise gather minutes of progress, and replay all of it on waking.
    """

    def __init__(self) -> None:
        self._box = TextInput(visible=False, placeholder="0", value="0")
        self._box.js_on_change("placeholder", CustomJS(code="cb_obj.value = cb_obj.placeholder"))
        self.pane = pn.pane.Bokeh(self._box, visible=False)

    @property
    def is_behind(self) -> bool:
        return int(self._box.placeholder) - int(self._box.value) >= MOST_UPDATES_UNSEEN

    def count(self) -> None:
        self._box.placeholder = str(int(self._box.placeholder) + 1)


class TaskStore(param.Parameterized):
    """`echo` is None unless a served page has been given its pane."""

    quickly_polled = param.Event(doc="Quick tasks may have moved on. Views redraw from this; workers never do.")

    def __init__(self, pool: JobPool) -> None:
        super().__init__()
        self.echo: Echo | None = None
        self._pool, self._tasks = pool, list[Task[Any]]()
        self._timers: dict[Callable[[], None], Any] = {}

    def run(self, task: Task[Result], lane: Lane) -> Task[Result]:
        """Starts work that does not queue behind the fits."""
        self._tasks = [*(each for each in self._tasks if each.active), task]
        self._pool.enqueue(task, lane)
        self.poll_again_soon()
        return task

    def poll_again_soon(self) -> None:
        self.keep_calling(self.poll, MILLISECONDS_BETWEEN_QUICK_POLLS, True)

    def poll(self) -> None:
        self.keep_calling(self.poll, MILLISECONDS_BETWEEN_QUICK_POLLS, any(task.active for task in self._tasks))
        with in_one_message():
            self.param.trigger("quickly_polled")

    def is_calling(self, poll: Callable[[], None]) -> bool:
        return poll in self._timers

    def keep_calling(self, poll: Callable[[], None], milliseconds: int, busy: bool) -> None:
        if busy and poll not in self._timers:
            self._timers[poll] = pn.state.add_periodic_callback(lambda: self._tick(poll), milliseconds)
        elif not busy and poll in self._timers:
            self._timers.pop(poll).stop()

    def _tick(self, poll: Callable[[], None]) -> None:
        if self.echo is None:
            poll()
        elif not self.echo.is_behind:
            with in_one_message():
                poll()
                self.echo.count()
