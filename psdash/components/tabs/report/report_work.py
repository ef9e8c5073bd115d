"""A report of some fits, with all that the project holds for it: the questions, the design, and the title."""

import re
from collections.abc import Callable, Sequence

from psdash.components.plots.display_units import DisplayUnits
from psdash.components.report.document import Contents, report_html
from psdash.components.stores.store import Store
from psdash.components.summaries.job_text import job_label
from psdash.core.analysis.design.result import Design
from psdash.core.analysis.outcome import Outcome, analyse
from psdash.core.errors import InputError
from psdash.core.posterior.covariance import Report
from psdash.jobs.job import Job
from psdash.projects.designing import limits_text, planner_for, propose
from psdash.projects.state import DesignSettings, ReportSettings


def report_key(job: Job) -> str:
    """A title belongs to a quantity, and to its rows of a long table."""
    survey = job.loaded_fit().survey
    return survey.labelled(survey.subject)


def report_settings(store: Store, job: Job) -> ReportSettings:
    return store.kept("reports", ReportSettings()).follow(job, report_key(job)).value


def design_settings(store: Store, job: Job) -> DesignSettings:
    return store.kept("designs", DesignSettings()).follow(job).value


def typed_breaks(text: str) -> list[float] | None:
    """
    >>> typed_breaks("100, 200; 1e3"), typed_breaks("0,5; 1,5"), typed_breaks(" ")
    ([100.0, 200.0, 1000.0], [0.5, 1.5], None)
    """
    parts = re.split(r"\s*;\s*|,?\s+", text.strip()) if re.search(r"[;\s]", text.strip()) else text.strip().split(",")
    try:
        return [float(part.replace(",", ".")) for part in parts if part] or None
    except ValueError as error:
        raise InputError(
            f"The class breaks '{text}' cannot be read. Type rising numbers, such as 100, 200, 500."
        ) from error


def report_work(store: Store, jobs: Sequence[Job]) -> Callable[[Report], bytes]:
    """The first fit leads. The settings are taken now, and the work is for another thread."""
    lead = jobs[0]
    own, limit = report_settings(store, lead), store.questions.limit_or_usual(lead)
    settings = design_settings(store, lead) if own.has_design else None
    limits = limits_text(settings, DisplayUnits.of(lead.loaded_fit().survey).length_text) if settings else ""
    asked = {job_label(job): store.questions.asked(job) for job in jobs}
    ready = {label: store.questions.outcome(each.job) for label, each in asked.items()}

    def work(report: Report) -> bytes:
        questions, breaks = {label: each.question() for label, each in asked.items()}, typed_breaks(own.breaks)
        outcomes = {
            label: ready[label] or analyse(each.job.loaded_fit(), lambda *_: report(0), questions[label].noise)
            for label, each in asked.items()
        }
        design = settings and _design(outcomes[job_label(lead)], settings, limit, lambda share: report(0.4 * share))
        overlay = asked[job_label(lead)].shared.overlay
        contents = Contents(own.title, own.notes, design or False, questions, limits, overlay, breaks, own.has_sites)
        return report_html(outcomes, contents, lambda share: report(0.4 + 0.6 * share))

    return work


def _design(outcome: Outcome, settings: DesignSettings, limit: float, report: Report) -> Design | str:
    """The Design tab's sites for a fit, or why there are none."""
    try:
        return propose(planner_for(outcome, settings), settings, limit, False, report).design
    except InputError as error:
        return str(error)
