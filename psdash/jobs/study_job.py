"""A study in the background. Its file is in the workspace, so it resumes after a cancel or a restart."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from psdash.core.analysis.study.plan import Plan
from psdash.core.analysis.study.result import Study
from psdash.core.analysis.study.run import load_study, run_study
from psdash.core.analysis.study.study_file import StudyFile, file_name
from psdash.core.errors import InputError
from psdash.core.executors import chosen_executor
from psdash.core.methods.method import Progress
from psdash.jobs.task import Task, TaskState

SCHEDULER = "PSDASH_SCHEDULER"


def dask_scheduler() -> str | None:
    """The address that the server's studies and cross-validations go to, if any."""
    return os.environ.get(SCHEDULER) or None


class StudyJob(Task[Study]):
    """A study that runs in the background.

    `so_far` has what has arrived. `disk_error` says why it is not being saved, if so.
    """

    def __init__(self, plan: Plan, folder: Path | None) -> None:
        super().__init__(self._run)
        self.so_far, self._folder = Study(plan, ()), folder
        self.disk_error: str | None = None

    @classmethod
    def newest_in(cls, folder: Path) -> "StudyJob | None":
        with suppress(OSError, ValueError):
            study = load_study(max(folder.glob("*.jsonl"), key=os.path.getmtime))
            job = cls(study.plan, folder)
            job.so_far, job.state = study, TaskState.FINISHED if study.is_complete else TaskState.INTERRUPTED
            return job
        return None

    def _run(self, publish: Callable[[Progress], None]) -> Study:
        def report(so_far: Study) -> None:
            self.so_far = so_far
            publish(Progress(len(so_far.records) / so_far.plan.size, so_far.status))

        with chosen_executor(None, dask_scheduler(), None) as executor:
            self.so_far = run_study(self.so_far.plan, executor, self._journal(), report)
        return self.so_far

    def _journal(self) -> StudyFile | None:
        if self._folder is None:
            return None
        try:
            self._folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            return StudyFile(self._folder / file_name(self.so_far.plan), self.so_far.plan)
        except (OSError, InputError) as error:
            self.disk_error = f"This study is not being saved, so download it before the server stops. {error}"
            return None
