"""Several analytes of one table, each fitted with the same settings and set against its own limit."""

import html
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from psdash.core.analysis.answers import question as keys
from psdash.core.analysis.answers.answers import Answers, answers_to
from psdash.core.analysis.answers.limit_tables import Limit, choice_of, read_limits
from psdash.core.analysis.answers.question import Question
from psdash.core.analysis.baseline import BASELINE
from psdash.core.analysis.fitting import fit_and_check
from psdash.core.data.read_survey import read_survey
from psdash.core.data.reading.formats import read_points
from psdash.core.data.reading.long_tables.where import plain_where
from psdash.core.data.reading.read_state import FileOptions
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.core.methods.table import advised, checked_request
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.progress_bar import ShowProgress, progress_bar


@dataclass(frozen=True, eq=False, repr=False)
class Screening:
    """Several analytes against their limits, made by `screen`. `answers` are by analyte. `psdash.report` takes it."""

    answers: dict[str, Answers]

    @property
    def fits(self) -> dict[str, Fit]:
        return {analyte: each.fit for analyte, each in self.answers.items()}

    @property
    def table(self) -> pd.DataFrame:
        """A row for each analyte: its limit, the area and the percentage beyond it, and the mean, with intervals."""
        return summary_table(self.answers.values()).set_axis(list(self.answers)).rename_axis("analyte")

    @property
    def by_zone(self) -> pd.DataFrame | None:
        """A row for each analyte and zone, if there are zones."""
        tables = {analyte: table for analyte, each in self.answers.items() if (table := each.by_zone) is not None}
        return pd.concat(tables, names=["analyte", None]).droplevel(1) if tables else None

    def __repr__(self) -> str:
        return "\n".join([self.table.to_string(float_format="{:.4g}".format, na_rep=""), *self._cautions()])

    def _cautions(self) -> list[str]:
        return [f"Caution, for {name}: {text}" for name, each in self.answers.items() for text in each.cautions]

    def _repr_html_(self) -> str:
        cautions = "".join(f"<p>{html.escape(text)}</p>" for text in self._cautions())
        return self.table.to_html(float_format="{:.4g}".format, na_rep="") + cautions


def summary_table(answered: Iterable[Answers]) -> pd.DataFrame:
    """A row for each quantity that has a limit."""
    rows, names = [], []
    for each in (each for each in answered if keys.AREA in each.found):
        names.append(each.fit.survey.subject)
        survey, question = each.fit.survey, each.question
        row = {
            "side": "below" if question.below else "above",
            "limit": question.limit,
            "units": survey.units,
            "area_units": each.found[keys.AREA].units,
        }
        for key, name in {keys.AREA: "area", keys.SHARE: "percent", keys.MEAN: "mean"}.items():
            figures = each.found[key].figures
            row |= {name: figures["estimate"], f"{name}_lower": figures["lower"], f"{name}_upper": figures["upper"]}
        kriged = each.found if each.fit.method == BASELINE else each.kriged  # empty if kriging's are withheld
        row["area_kriging"] = kriged[keys.AREA].figures["estimate"] if kriged else math.nan
        made_by = {"sites": survey.n_sites, "method": each.fit.method, "transform": survey.transform or "none"}
        rows.append(row | made_by | {"cautions": len(each.cautions)})
    return pd.DataFrame(rows, pd.Index(names, name="analyte"))


def screen(
    points: Any,
    boundary: Any = None,
    *,
    limits: Any,
    method: str | None = None,
    settings: Mapping[str, Any] | None = None,
    zones: Any = None,
    noise: bool = True,
    progress: ShowProgress = None,
    **reading: Any,
) -> Screening:
    """Fits each analyte that has a limit, and finds the area beyond it.

    `limits` is a dict such as `{"zinc": 500, "lead": "200 mg/kg", "pH": "< 5.5"}`, or a table or a file with a column
    of analytes, one of limits and perhaps one of units. An analyte is a column of `points`, or a label in a long
    table. `settings` are the method's. Further keywords go to `read_survey`. Values with no units need
    `units` if their limit has any. `method` is as for `fit`, and `zones` and `noise` are as for `area_above`.
    """
    if "value" in reading:
        raise InputError("The table of limits names the values to fit. Leave value out.")
    options = FileOptions(reading.get("layer") or reading.get("sheet"), *map(reading.get, FileOptions._fields[1:]))
    frame, asked = read_points(points, options).frame, {}
    for limit in read_limits(limits):  # all are read before any is fitted
        column, label = choice_of(limit.analyte, frame)
        choice = {"value": column} if label is None else {"where": plain_where(reading.get("where")) | {column: label}}
        survey = read_for_limit(partial(read_survey, points, boundary, **reading | choice), limit)
        checked_request(survey, method or advised(survey), settings or {})
        asked[limit.analyte] = survey, Question(limit.for_survey(survey), limit.below, zones, noise=noise)
    answers: dict[str, Answers] = {}
    with progress_bar("Screening", progress) as report:
        for analyte, (survey, question) in asked.items():
            fit = fit_and_check(
                survey,
                method or advised(survey),
                settings or {},
                lambda step: report((len(answers) + 0.8 * step.share) / len(asked)),
            )
            answers[analyte] = answers_to(
                fit, question, lambda share: report((len(answers) + 0.8 + 0.2 * share) / len(asked))
            )
    return Screening(answers)


def read_for_limit(read: Callable[[], Survey], limit: Limit) -> Survey:
    """An analyte's survey, which `read` makes, once it has proved to go with the limit."""
    try:
        survey = read()
        survey.model_scale.threshold(limit.for_survey(survey))
    except InputError as error:
        raise InputError(f"For {limit.analyte}: {error}", error.option, error.question) from error
    return survey
