"""The surveys behind a table of limits: a project's own files and choices, with another analyte each."""

from dataclasses import replace
from typing import NamedTuple

from psdash.core.analysis.answers.limit_tables import Limit, choice_of
from psdash.core.analysis.answers.screening import read_for_limit
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.projects.reader import DataReader
from psdash.projects.state import Choices


class Analyte(NamedTuple):
    limit: Limit
    choices: Choices
    survey: Survey


def analytes_for(choices: Choices, limits: list[Limit]) -> list[Analyte]:
    reader = DataReader()
    attempt = reader.read(choices)
    if attempt.table is None or attempt.survey is None:
        raise InputError("A table of limits needs a points file that holds the analytes. Upload one first.")
    frame, survey = attempt.table.frame, attempt.survey
    return [_analyte(reader, _chosen(choices, survey, *choice_of(each.analyte, frame)), each) for each in limits]


def _chosen(choices: Choices, survey: Survey, column: str, label: str | None) -> Choices:
    """Typed units and the rows in use, such as a year's, hold for every analyte, as they do in `screen`."""
    is_in_use = column == survey.value_name if label is None else label == survey.analyte
    if is_in_use:
        return choices
    others = replace(choices, where=survey.where | choices.where, quantity=None)
    return replace(others, value=column) if label is None else replace(others, where=others.where | {column: label})


def _analyte(reader: DataReader, choices: Choices, limit: Limit) -> Analyte:
    def read() -> Survey:
        if isinstance(result := reader.read(choices).result, InputError):
            raise result
        return result

    return Analyte(limit, choices, read_for_limit(read, limit))
