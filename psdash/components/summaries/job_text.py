"""How a job is named and described, wherever it appears."""

from collections.abc import Iterable, Sequence
from typing import Any

from psdash.components.theme import Markup, tag
from psdash.core.data.site_choice import UNKNOWN
from psdash.core.errors import counted
from psdash.core.posterior.fit import SPARSE, Fit
from psdash.core.units import duration_text
from psdash.jobs.job import Job
from psdash.jobs.task import Task, TaskState


def job_label(job: Job) -> str:
    return f"{job.number}. {job.record.name or job.method}"


def differences(job: Job, others: Iterable[Job]) -> str:
    """What tells a fit apart from the others of its method and quantity. A fit with a name needs nothing."""
    own = job.record
    alike = [
        each.record.details.splitlines()
        for each in others
        if each.record.details and (each.method, each.record.value_name) == (own.method, own.value_name)
    ]
    unshared = [line for line in own.details.splitlines() if any(line not in lines for lines in alike)]
    return "" if own.name else ", ".join(unshared[:2])


def distinct_labels(jobs: Sequence[Job]) -> dict[Job, str]:
    return {job: ", ".join(filter(None, [job_label(job), differences(job, jobs)])) for job in jobs}


def progress_bar(task: Task[Any]) -> Markup:
    return tag("div", tag("div", style=f"width: {task.progress.share:.1%}"), css="bar", role="progressbar")


def job_title(job: Job) -> str:
    return " · ".join(filter(None, [job_label(job), job.method if job.record.name else job.record.value_name]))


def job_status(job: Job) -> str:
    if job.state == TaskState.RUNNING:
        left = job.seconds_left
        return f"Running · {job.progress.share:.0%}" + ("" if left is None else f" · about {duration_text(left)} left")
    record, parts = job.record, [str(job.state)]
    if job.state == TaskState.FINISHED and record.seconds:
        parts[0] += f" in {duration_text(record.seconds)}"
    if job.state == TaskState.FINISHED and record.failed_checks:
        parts.append(f"{counted(record.failed_checks, 'check')} failed")
    if job.disk_error and job.fit:
        parts.append("not saved")
    return " · ".join(parts)


def fit_details(fit: Fit) -> list[str]:
    survey, covariates = fit.survey, fit.survey.covariates
    scale = survey.modelled_as if survey.has_link else f"{survey.transform or 'no'} transform"
    details = [counted(survey.n_sites, "site"), scale, *["censored"] * survey.is_censored]
    if survey.sites_chosen != UNKNOWN:
        details.append(f"sites chosen {survey.sites_chosen.replace('-', ' ')}")
    if fit.link:
        details.append(f"{fit.link} link")
    if count := len(covariates.mean) + len(covariates.sampling) + bool(covariates.trend):
        details.append(counted(count, "covariate"))
    if fit.algebra == "sparse":
        details.append(SPARSE)
    if fit.settings.get("snap"):
        details.append("snapped")
    return details


def job_heading(job: Job) -> Markup:
    """A job's title with the data that it was run on, which need not be what the Data tab shows now."""
    record = job.record
    details = [record.value_name, record.survey_name] if record.name else [record.survey_name]
    details += fit_details(job.outcome.fit) if job.outcome else []
    return tag("div", job_title(job), tag("span", " · ".join(details), css="hint"), css="title")


def why_no_outcome(job: Job | None, awaited: str) -> str:
    if job is None:
        return f"Press Run fit in the sidebar. {awaited} appears here when it ends."
    if job.outcome and (why := job.outcome.fit.why_no_map):
        return why
    if job.outcome:
        failure = job.without_nugget and job.without_nugget.error
        return failure or f"{awaited} appears here in a moment, with the nugget taken as measurement error."
    if job.state in (TaskState.FINISHED, TaskState.OPENING):
        return f"{awaited} appears here in a moment: the saved fit is being opened."
    if job.active:
        return f"{awaited} appears here as soon as this fit ends. Watch it in the Fit tab."
    return "This fit did not finish. Pick a finished one in the sidebar, or press Run fit."
