"""What is asked of each fit. It is set up once, and every tab reads it from here."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from psdash.components.plots.display_units import usual_threshold
from psdash.components.plots.maps import Threshold
from psdash.components.stores.data import DataStore
from psdash.components.stores.fits import FitStore
from psdash.components.stores.settings import KeptSettings
from psdash.core.analysis.answers.change import Change, change
from psdash.core.analysis.answers.likeness import are_alike, is_later, year_in
from psdash.core.analysis.answers.question import Question
from psdash.core.analysis.outcome import Outcome, analyse
from psdash.core.data.measures import parse_unit
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.core.posterior.covariance import Report
from psdash.core.posterior.fit import MAP_CELLS
from psdash.jobs.job import Job
from psdash.jobs.task import Task, TaskState
from psdash.jobs.workers import Lane
from psdash.projects.references import is_a_reference, reference, referred_to
from psdash.projects.state import DesignSettings, QuestionSettings, ReportSettings, SharedSettings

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

    def change(self, report: Report, grid: Any = MAP_CELLS) -> Change:
        """The change that is asked for. Like `question`, it is for a worker."""
        fit, question = self.job.loaded_fit(), self.question()
        if not question.wants_a_change:
            raise InputError("No change is asked of this fit. Choose one in the Answers tab.")
        pair = (fit, question.after) if question.before is None else (question.before, fit)
        return change(*pair, noise=question.noise, grid=grid, progress=report)


def _own_name(survey: Survey) -> Survey:
    """What is asked of a quantity stays with it when the analyst calls it something else."""
    return replace(survey, called=None) if survey.called else survey


class QuestionStore:
    """The data store's `listed` event says when any of this may have changed."""

    def __init__(self, data: DataStore, fits: FitStore) -> None:
        self._data, self._fits = data, fits

    def shared(self, job: Job | None) -> KeptSettings[SharedSettings]:
        """The shared settings of a fit's project, or of the open project if `job` is None."""
        return KeptSettings(self._data, self._fits, "shared", SharedSettings()).follow(job)

    def of_quantity(self, job: Job | None, survey: Survey) -> KeptSettings[QuestionSettings]:
        blank = QuestionSettings(below=self._designs(job).side == "below")
        kept = KeptSettings(self._data, self._fits, "questions", blank)
        return kept.follow(job, _own_name(survey).quantity, survey.units)

    def of_fit(self, job: Job) -> KeptSettings[QuestionSettings]:
        return self.of_quantity(job, job.loaded_fit().survey)

    def report(self, job: Job) -> KeptSettings[ReportSettings]:
        """A title belongs to a quantity, and to its rows of a long table."""
        survey = job.loaded_fit().survey
        kept = KeptSettings(self._data, self._fits, "reports", ReportSettings())
        return kept.follow(job, _own_name(survey).subject, survey.units)

    def _designs(self, job: Job | None) -> DesignSettings:
        return KeptSettings(self._data, self._fits, "designs", DesignSettings()).follow(job).value

    def design(self, job: Job) -> DesignSettings:
        return replace(self._designs(job), side="below" if self.of_fit(job).value.below else "above")

    def limit(self, job: Job) -> float | None:
        """In this fit's units. There is none if it was typed in units that do not convert to those."""
        own, units = self.of_fit(job).value, job.loaded_fit().survey.units
        if own.limit is None or not (own.units and units) or own.units == units:
            return own.limit
        typed, wanted = parse_unit(own.units), parse_unit(units)
        return float(f"{typed.convert(np.array(own.limit), wanted):.12g}") if typed.converts_to(wanted) else None

    def limit_or_usual(self, job: Job) -> float:
        """For a map or a design that needs a limit, whether or not one has been given."""
        return usual_threshold(job.loaded_fit().survey) if (limit := self.limit(job)) is None else limit

    def threshold(self, job: Job) -> Threshold:
        return Threshold(self.limit_or_usual(job), self.of_fit(job).value.below)

    def asked(self, job: Job) -> Asked:
        own, shared = self.of_fit(job).value, self.shared(job).value
        change = own.changes.get(reference(job), own.change)
        earlier = referred_to(change, self.earlier_fits(job)) if is_a_reference(change) else None
        has_lost = is_a_reference(change) and earlier is None
        own = replace(own, limit=self.limit(job), change="" if has_lost else change, changes={})
        # The table of limits changes no answer by being typed.
        return Asked(job, own, replace(shared, limits="", screened=()), earlier)

    def set_change(self, job: Job, change: str) -> None:
        self.of_fit(job).change(lambda old: {"changes": old.changes | {reference(job): change}})

    def has_lost_its_earlier_fit(self, job: Job) -> bool:
        change = self.of_fit(job).value.changes.get(reference(job), "")
        return is_a_reference(change) and referred_to(change, self._fits.pool.jobs) is None

    def earlier_fits(self, job: Job) -> list[Job]:
        """The finished fits of other measurements of this quantity that are not known to be later, the newest first."""
        own = job.record
        return [
            each
            for each in self._fits.pool.jobs[::-1]
            if each.state in (TaskState.FINISHED, TaskState.OPENING)
            and not (other := each.record).has_the_data_of(own)
            and are_alike(other.value_name, own.value_name)
            and not is_later(year_in(other.value_name, other.survey_name), year_in(own.value_name, own.survey_name))
        ]

    def screened(self, job: Job | None) -> list[Job | None]:
        """The fit behind each row of the table of limits in a fit's project. It is None where that is gone."""
        jobs = self._fits.beside(job) if job else []
        return [referred_to(text, jobs) for text in self.shared(job).value.screened] if job else []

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
