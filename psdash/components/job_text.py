"""How a job is named and described, wherever it appears."""

from typing import Any

from psdash.components.theme import Markup, tag
from psdash.core.errors import counted
from psdash.core.units import duration_text
from psdash.jobs.job import Job
from psdash.jobs.task import State, Task


def job_label(job: Job) -> str:
    return f"{job.number}. {job.method}"


def progress_bar(task: Task[Any]) -> Markup:
    return tag("div", tag("div", style=f"width: {task.progress.share:.1%}"), css="bar", role="progressbar")


def job_title(job: Job) -> str:
    return f"{job_label(job)} · {job.survey.value_name}"


def job_status(job: Job) -> str:
    if job.state == State.RUNNING:
        left = job.seconds_left
        return f"Running · {job.progress.share:.0%}" + ("" if left is None else f" · about {duration_text(left)} left")
    if job.state == State.FINISHED and job.outcome:
        failed = len(job.outcome.verdict.warnings)
        return f"Finished in {duration_text(job.seconds)}" + (f" · {counted(failed, 'check')} failed" if failed else "")
    return str(job.state)


def job_heading(job: Job) -> Markup:
    """With the data that it was run on, which need not be what the Data tab shows now."""
    survey = job.survey
    details = [survey.name, counted(survey.n_sites, "site"), f"{survey.transform or 'no'} transform"]
    if job.outcome:
        settings = job.outcome.fit.settings
        matern = settings["covariance"] == "matern"
        details += [f"Matérn {settings['kappa']:g}" if matern else "exponential", f"seed {settings['seed']}"]
        details += [f"{job.outcome.fit.link} link"] * bool(job.outcome.fit.link) + ["snapped"] * settings.get("snap", 0)
    return tag("div", job_title(job), tag("span", " · ".join(details), css="hint"), css="title")


def why_no_outcome(job: Job | None, awaited: str) -> str:
    if job is None:
        return f"Press Run fit in the sidebar. {awaited} appears here when it ends."
    if job.active:
        return f"{awaited} appears here as soon as this fit ends. Watch it in the Fit tab."
    return "This fit did not finish. Pick a finished one in the sidebar, or press Run fit."
