"""The Report tab's downloads. Each group of buttons has its own, so that a refusal stands under the one pressed."""

from collections.abc import Callable

from psdash.components.widgets.downloads import Downloads
from psdash.core.data.writing import file_stem
from psdash.core.posterior.covariance import Report
from psdash.jobs.job import Job


class FitDownloads(Downloads):
    """Files that are named after the selected fit."""

    def of_the_fit(self, ending: str, work: Callable[[Report], bytes]) -> None:
        self.make(stem_of(self.store.fits.selected) + ending, work)


def stem_of(job: Job) -> str:
    """A fit's name for a file. Any file system takes it, and as a script's name it hides no module."""
    return file_stem(f"{job.record.name or f'{job.record.value_name[:30]} {job.method}'} {job.number}")
