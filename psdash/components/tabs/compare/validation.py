"""The Compare tab's cross-validation, which is worked out on the pool."""

from collections.abc import Callable, Mapping
from functools import partial

import panel as pn

from psdash.components.stores.store import Store
from psdash.components.summaries.job_text import progress_bar
from psdash.components.summaries.validation_table import validation_table
from psdash.components.theme import alert, button, control, heading, reveal, row, tag, text_pane
from psdash.components.widgets.uploads import Upload
from psdash.core.analysis.validation.result import Validation
from psdash.core.analysis.validation.run import validate
from psdash.core.analysis.validation.scheme import LEAVE_ONE_OUT, ONLY_AT_SITES, Scheme
from psdash.core.analysis.validation.scoring import rough_validation_seconds
from psdash.core.data.files import File
from psdash.core.errors import listing
from psdash.core.executors import executor_if_asked
from psdash.core.methods.method import Progress
from psdash.core.posterior.fit import Fit
from psdash.core.units import duration_text
from psdash.jobs.study_job import dask_scheduler
from psdash.jobs.task import Task, TaskState

TEST_FILE = "A separate test file"
# The folds, and whether they are blocks.
SCHEMES: dict[str, tuple[int | str, bool]] = {
    "10 random folds": (10, False),
    "5 random folds": (5, False),
    "One site at a time": (LEAVE_ONE_OUT, False),
    "10 spatial blocks": (10, True),
    "5 spatial blocks": (5, True),
}
LOCATIONS = {"Stay in the point pattern": True, "Are removed too": False}


class CompareValidation(pn.viewable.Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store, self.status, self.result = store, text_pane(), text_pane()
        self.scheme = control(
            pn.widgets.Select,
            label="Hold out",
            options=[*SCHEMES, TEST_FILE],
            description="Folds fit each method again. One at a time is quick, but flatters kriging. "
            "Blocks test predictions far "
            "from other sites.",
        )
        self.locations = control(
            pn.widgets.Select,
            label="Held-out locations",
            options=list(LOCATIONS),
            description="Where a site lies is evidence in a preferential fit. By default only its value is hidden.",
        )
        about = "Other measurements of the same thing, in a column of the same name."
        self.upload = pn.Column(Upload.holding("Test file", about, self._load), sizing_mode="stretch_width")
        self.button = button("Score the fits", self._press, width=260, align="end", height=34)
        self._fits: Mapping[str, Fit] = {}
        self._colours: Mapping[str, str] = {}
        self._file: File | None = None
        self._task: Task[Validation] | None = None
        self._scored: Validation | None = None
        self._being_scored: Mapping[str, Fit] = {}
        self._scored_fits: Mapping[str, Fit] = {}
        store.fits.param.watch(lambda event: self._refresh_task() if self._task else None, "polled")
        for widget in (self.scheme, self.locations):
            widget.param.watch(lambda event: self._start_afresh(), "value")

    def show(self, fits: Mapping[str, Fit], colours: Mapping[str, str]) -> None:
        """Scores stay with their fits, whatever those are called, for as long as they are shown."""
        if self._fits and _first(self._fits).survey.measurements_digest != _first(fits).survey.measurements_digest:
            self._start_afresh()
        self._fits, self._colours = fits, colours
        self._refresh()

    def _start_afresh(self) -> None:
        """Scores never stand under other data, or another scheme, than their own."""
        if self._task:
            self._task.cancel()
        self._task = self._scored = None
        self._refresh()

    def _load(self, file: File | None) -> None:
        self._file = file
        self._start_afresh()

    def _scheme(self) -> Callable[[], Scheme]:
        survey = _first(self._fits).survey
        if self.scheme.value == TEST_FILE:
            return partial(Scheme.of_test_file, survey, self._file)
        return partial(Scheme.of_folds, survey, *SCHEMES[self.scheme.value], LOCATIONS[self.locations.value], None, 0)

    def _press(self) -> None:
        if self._task:
            self._task.cancel()
        else:
            self._being_scored = self._fits
            self._task = self.store.fits.run_task(Task(partial(_work, self._fits, self._scheme())))
            self._refresh()
        self.store.fits.poll()

    def _refresh_task(self) -> None:
        if (task := self._task) is None:
            return
        if task.active:
            self.status.object = tag("div", progress_bar(task), tag("p", task.progress.message, css="hint"))
            return
        self._task = None
        if task.outcome:
            self._scored, self._scored_fits = task.outcome, self._being_scored
        self._refresh()
        if task.state == TaskState.FAILED:
            self.status.object = alert("The fits could not be scored", task.why_no_result)

    def _refresh(self) -> None:
        if not self._fits:
            return
        from_file = self.scheme.value == TEST_FILE
        reveal(self.upload, from_file)
        reveal(self.locations, not from_file)
        label = "Cancel scoring" if self._task else "Score the fits"
        if not (self._task or from_file):
            scheme = self._scheme()()
            label += (
                f" (about {duration_text(sum(rough_validation_seconds(fit, scheme) for fit in self._fits.values()))})"
            )
        self.button.param.update(label=label, disabled=not self._task and from_file and self._file is None)
        labels = {old: new for old, fit in self._scored_fits.items() for new, each in self._fits.items() if each is fit}
        if (scored := self._scored and self._scored.relabelled(labels)) is None:
            self.status.object, self.result.object = None, tag("p", ONLY_AT_SITES, css="hint")
            return
        missing = [label for label in self._fits if label not in scored.predictions]
        self.status.object = tag("p", f"Not scored yet: {listing(missing)}.", css="hint") if missing else None
        is_plain = all(fit.survey.is_gaussian for fit in self._scored_fits.values())  # or else a note gives the scale
        transform = _first(self._scored_fits).survey.transform if is_plain else None
        self.result.object = validation_table(scored, self._colours, transform)

    def __panel__(self) -> pn.Column:
        form = row(self.scheme, self.locations, self.upload, self.button, gap=16)
        return pn.Column(heading("Cross-validation"), form, self.status, self.result, sizing_mode="stretch_width")


def _first(fits: Mapping[str, Fit]) -> Fit:
    return next(iter(fits.values()))


def _work(fits: Mapping[str, Fit], scheme: Callable[[], Scheme], publish: Callable[[Progress], None]) -> Validation:
    with executor_if_asked(None, dask_scheduler(), None) as executor:
        return validate(fits, scheme(), lambda share, label: publish(Progress(share, f"Scoring {label}")), executor)
