"""The stores of one page, put together."""

from psdash.components.stores.data import DataStore
from psdash.components.stores.fits import FitStore
from psdash.components.stores.questions import QuestionStore
from psdash.components.stores.settings import KeptSettings, Settings
from psdash.components.stores.tasks import TaskStore
from psdash.jobs.pool import JobPool
from psdash.projects.library import Library

MILLISECONDS_BETWEEN_GLANCES = 2000


class Store:
    """`data` is the project being prepared, and `fits` the fits and the one being looked at.

    `questions` has what is asked of them, and `tasks` the quick work.
    """

    def __init__(self, pool: JobPool, library: Library | None = None, project_id: str | None = None) -> None:
        """Without a library, projects last only as long as the store."""
        library = library or Library(None)
        self.tasks = TaskStore(pool)
        self.data = DataStore(library, project_id or library.last_opened(), self.tasks)
        self.fits = FitStore(pool, self.data, self.tasks)
        self.questions = QuestionStore(self.data, self.fits)

    def kept(self, part: str, blank: Settings) -> KeptSettings[Settings]:
        return KeptSettings(self.data, self.fits, part, blank)

    def follow_other_pages(self) -> None:
        """Watches for what the user's other pages change while nothing runs here."""
        self.fits.poll()
        self.tasks.keep_calling(self._glance, MILLISECONDS_BETWEEN_GLANCES, True)

    def _glance(self) -> None:
        self.data.catch_up()
        self.fits.poll_if_changed()
