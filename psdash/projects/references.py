"""How a project refers to one of its fits."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from psdash.jobs.job import Job
from psdash.projects.state import State

FIT, DIGITS = "fit", 12


def reference(job: Job, number: int | None = None) -> str:
    """The fit's number and its data's digest: a number alone could pass to another fit, once this one is deleted."""
    return f"{FIT} {job.number if number is None else number} {job.record.fingerprint[:DIGITS]}"


def is_a_reference(text: str) -> bool:
    return text.startswith(f"{FIT} ")


def referred_to(text: str, jobs: Sequence[Job]) -> Job | None:
    """None if that fit is gone. Before version 3, a table of limits kept only its surveys' fingerprints."""
    if is_a_reference(text):
        return next((job for job in jobs if reference(job) == text), None)
    alike = [job for job in jobs if job.record.fingerprint == text]
    return max(alike, key=lambda job: (job.method == "robust", job.number), default=None)


def for_an_archive(state: State, jobs: Sequence[Job]) -> State:
    """The state with each fit known by its place among `jobs`, since it gets another number wherever it is opened."""
    places = {reference(job): reference(job, place) for place, job in enumerate(jobs)}
    return _renamed(state, lambda text: places.get(text, f"{FIT} gone"))


def from_an_archive(state: State, jobs: Sequence[Job]) -> State:
    """Undoes `for_an_archive`. An archive before version 3 has the sender's numbers, so there the data decide."""
    by_data = {job.record.fingerprint[:DIGITS]: reference(job) for job in jobs}
    by_place = {reference(job, place): reference(job) for place, job in enumerate(jobs)}
    return _renamed(state, lambda text: by_place.get(text) or by_data.get(text.split()[-1], f"{FIT} gone"))


def _renamed(state: State, rename: Callable[[str], str]) -> State:
    def new(text: str) -> str:
        return rename(text) if is_a_reference(text) else text

    questions = {
        key: replace(each, change=new(each.change), changes={new(fit): new(to) for fit, to in each.changes.items()})
        for key, each in state.questions.items()
    }
    shared = {key: replace(each, screened=tuple(map(new, each.screened))) for key, each in state.shared.items()}
    return replace(state, questions=questions, shared=shared)
