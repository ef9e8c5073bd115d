"""The data that a fit is listed under."""

from collections.abc import Mapping
from typing import NamedTuple

from psdash.jobs.record import Record
from psdash.projects.library import EXAMPLE, Entry

# What a record has for its project if the survey was simulated, and what such a survey is called.
OF_A_SIMULATION = "simulated"


class Group(NamedTuple):
    title: str
    project: str | None = None


SIMULATED = Group("Simulated surveys")


def group_of(record: Record, projects: Mapping[str, Entry]) -> Group:
    """A fit from a file, or from before there were projects, goes by its survey."""
    if record.project in projects:
        return Group(projects[record.project].name, record.project)
    if OF_A_SIMULATION in (record.project, record.survey_name):
        return SIMULATED
    if record.survey_name == projects[EXAMPLE].name:
        return Group(record.survey_name, EXAMPLE)
    return Group(f"{record.value_name} in {record.survey_name}" if record.survey_name else "Unknown data")
