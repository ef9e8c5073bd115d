"""What is asked of each fit. It is set up once, and every tab reads it from here."""

from dataclasses import replace
from typing import NamedTuple

from psdash.components.plots.display_units import usual_threshold
from psdash.components.stores.data import DataStore
from psdash.components.stores.fits import FitStore
from psdash.components.stores.settings import KeptSettings
from psdash.core.analysis.answers.question import Question
from psdash.core.analysis.outcome import Outcome, analyse
from psdash.core.data.survey import Survey
from psdash.jobs.job import Job
from psdash.jobs.task import Task, TaskState
from psdash.jobs.workers import Lane
from psdash.projects.state import QuestionSettings, SharedSettings

BEFORE, AFTER = "before ", "after "


class Asked(NamedTuple):
    """All that a fit's question depends on. Two that are equal have the same answers."""

    job: Job
    own: QuestionSettings
    shared: SharedSettings
    earlier: Job | None

    def question(self) -> Question:
        """It may read the earlier fit from its file, so it is for a worker to call."""
        own, shared, others = self.own, self.shared, self.job.loaded_fit().survey.others
        before, after = (next((each for each in others if own.change == side + each), None) for side in (BEFORE, AFTER))
        return Question(
            limit=own.limit,
            below=own.below,
            zones=shared.zones,
            total=own.total,
            **{name: getattr(own, name).strip() or None for name in ("per", "depth", "bulk_density") if own.total},
            weights=shared.weights,
            column=shared.weights_column,
            before=self.earlier.loaded_fit() if self.earlier else before,
            after=after,
            noise=not shared.nugget_is_error,
        )


def change_since(job: Job) -> str:
    """How a project refers to an earlier fit. A number alone could pass to another fit, once that one is deleted."""
    return f"fit {job.number} {job.record.fingerprint[:12]}"


class QuestionStore:
    """The data store's `listed` event says when any of this may have changed."""

    def __init__(self, data: DataStore, fits: FitStore) -> None:
        self._data, self._fits = data, fits

    def shared(self, job: Job | None) -> KeptSettings[SharedSettings]:
        """Those of a fit's project, or with None of the open one."""
        return KeptSettings(self._data, self._fits, "shared", SharedSettings()).follow(job)

    def of_quantity(self, job: Job | None, survey: Survey) -> KeptSettings[QuestionSettings]:
        return KeptSettings(self._data, self._fits, "questions", QuestionSettings()).follow(job, survey.value_label)

    def limit(self, job: Job) -> float | None:
        return self.of_quantity(job, job.loaded_fit().survey).value.limit

    def limit_or_usual(self, job: Job) -> float:
        """For a map or a design that needs a limit, whether or not one has been given."""
        return usual_threshold(job.loaded_fit().survey) if (limit := self.limit(job)) is None else limit

    def asked(self, job: Job) -> Asked:
        own = self.of_quantity(job, job.loaded_fit().survey).value
        earlier = next((each for each in self.earlier_fits(job) if change_since(each) == own.change), None)
        shared = self.shared(job).value
        # The table of limits changes no answer by being typed.
        return Asked(job, own, replace(shared, limits="", screened=()), earlier)

    def earlier_fits(self, job: Job) -> list[Job]:
        """The finished fits of other measurements, the newest first."""
        done = (each for each in self._fits.pool.jobs[::-1] if each.state in (TaskState.FINISHED, TaskState.OPENING))
        return [each for each in done if not each.record.has_the_data_of(job.record)]

    def outcome(self, job: Job | None, noise: bool | None = None) -> Outcome | None:
        """A fit's verdict and maps, with the nugget or without: by default as its project has it.

        It is None until they are ready. Those without the nugget are started here.
        """
        if job is None or job.outcome is None:
            return None
        if not self.shared(job).value.nugget_is_error if noise is None else noise:
            return job.outcome
        if job.without_nugget is None:
            fit = job.outcome.fit
            job.without_nugget = Task.of_shares(lambda report: analyse(fit, lambda share, stage: report(share), False))
            self._fits.run_task(job.without_nugget, Lane.OPENING)
        if job.without_nugget.active:
            self._fits.watch(job.without_nugget)
        return job.without_nugget.outcome
