"""A fit as a background task, with everything that the dashboard shows of it."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from psdash.core.analysis.outcome import Outcome, analyse
from psdash.core.data.survey import Survey
from psdash.core.methods.method import Progress
from psdash.core.methods.table import finish, start
from psdash.jobs.task import Task

# The rest of the time goes on the verdict and the maps.
FITTING_SHARE = 0.75


class Job(Task[Outcome]):
    def __init__(self, number: int, survey: Survey, method: str, settings: Mapping[str, Any]) -> None:
        """Raises `InputError` for a request that cannot be met."""
        super().__init__(self._fit)
        self.number, self.survey, self.method = number, survey, method
        self._steps = start(survey, method, settings)

    def _fit(self, publish: Callable[[Progress], None]) -> Outcome:
        def publish_stage(share: float, stage: str) -> None:
            publish(replace(self.progress, share=FITTING_SHARE + (1 - FITTING_SHARE) * share, message=stage))

        fit = finish(self._steps, lambda step: publish(replace(step, share=FITTING_SHARE * step.share)))
        return analyse(fit, publish_stage)
