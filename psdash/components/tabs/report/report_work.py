"""A report of some fits, with all that the project holds for it: the questions, the design, and the title."""

import re
from collections.abc import Callable, Sequence

from psdash.components.plots.display_units import DisplayUnits
from psdash.components.report.document import Contents, report_html
from psdash.components.stores.store import Store
from psdash.components.summaries.job_text import distinct_labels
from psdash.core.analysis.design.result import Design
from psdash.core.analysis.outcome import Outcome, analyse
from psdash.core.errors import InputError
from psdash.core.posterior.covariance import Report
from psdash.jobs.job import Job
from psdash.projects.designing import limits_text, planner_for, propose
from psdash.projects.state import DesignSettings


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
    lead, earlier = jobs[0], (store.questions.asked(job).earlier for job in jobs)
    jobs = list(dict.fromkeys([*jobs, *filter(None, earlier)]))  # a change rests on both of its fits
    own, limit = store.questions.report(lead).value, store.questions.limit_or_usual(lead)
    settings = store.questions.design(lead) if own.has_design else None
    limits = limits_text(settings, DisplayUnits.of(lead.loaded_fit().survey).length_text) if settings else ""
    labels = distinct_labels(jobs)
    asked = {labels[job]: store.questions.asked(job) for job in jobs}
    ready = {label: store.questions.outcome(each.job) for label, each in asked.items()}

    def work(report: Report) -> bytes:
        questions, breaks = {label: each.question() for label, each in asked.items()}, typed_breaks(own.breaks)
        outcomes = {
            label: ready[label] or analyse(each.job.loaded_fit(), lambda *_: report(0), questions[label].noise)
            for label, each in asked.items()
        }
        design = settings and _design(outcomes[labels[lead]], settings, limit, lambda share: report(0.4 * share))
        overlay = asked[labels[lead]].shared.overlay
        contents = Contents(own.title, own.notes, design or False, questions, limits, overlay, breaks, own.has_sites)
        return report_html(outcomes, contents, lambda share: report(0.4 + 0.6 * share))

    return work


def _design(outcome: Outcome, settings: DesignSettings, limit: float, report: Report) -> Design | str:
    """The Design tab's sites for a fit, or why there are none."""
    try:
        return propose(planner_for(outcome, settings), settings, limit, False, report).design
    except InputError as error:
        return str(error)
