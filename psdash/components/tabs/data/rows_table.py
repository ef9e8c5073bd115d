"""The Data tab's table of the rows in use, with the file's own row numbers, site names and coordinates."""

from html import escape

import numpy as np
import pandas as pd
import panel as pn

from psdash.components.theme import stylesheet
from psdash.core.data.families import EFFORT
from psdash.core.data.geometry.coordinates import reproject
from psdash.core.data.survey import Survey
from psdash.core.data.typed_places import coordinate_names


class RowsTable:
    def __init__(self) -> None:
        self.widget = pn.widgets.Tabulator(
            pagination="remote",
            page_size=5,
            disabled=True,
            show_index=False,
            selectable=False,
            layout="fit_data_fill",
            header_align="right",
            text_align="right",
            sizing_mode="stretch_width",
            margin=0,
            stylesheets=[stylesheet("table")],
        )

    def show(self, survey: Survey) -> None:
        columns = _columns(survey)
        # The table would take a column's name for markup, or for a path.
        titles = {f"column_{number}": escape(title) for number, (title, _) in enumerate(columns)}
        self.widget.param.update(
            value=pd.DataFrame({name: cells for name, (_, cells) in zip(titles, columns, strict=True)}),
            titles=titles,
            formatters={name: {"type": "plaintext"} for name in titles},
            editors=dict.fromkeys(titles),  # or each cell would be a stop for the Tab key
            page=1,
        )


def _columns(survey: Survey) -> list[tuple[str, pd.Series]]:
    """Each with its title. Further measurements are of another file, so they have no row or site."""
    x, y = reproject(survey.places, survey.crs, survey.source_crs).T
    table = survey.table.assign(x=x, y=y)
    names = dict(zip("xy", coordinate_names(survey), strict=True)) | {"value": survey.value_label}
    names |= {EFFORT: survey.columns[EFFORT]} if survey.has_efforts else {}
    origins = survey.origins if len(survey.origins) == len(table) else survey.origins.astype(object)
    columns = list(origins.reindex(table.index, fill_value="").items())
    columns += [(names.get(name, name), _cells(cells)) for name, cells in table.items()]
    if survey.limits is not None and survey.limits["below"].any():
        columns.append(("below", _cells(survey.limits["limit"]).astype(object).where(survey.limits["below"], "")))
    return columns


def _cells(values: pd.Series) -> pd.Series:
    """A column as the table shows it: truth values as yes or no, and numbers to nine digits."""
    if values.dtype == bool:
        return values.map({True: "yes", False: "no"})
    if not pd.api.types.is_float_dtype(values):
        return values
    scales = 10.0 ** np.clip(8 - np.floor(np.log10(values.abs().where(values != 0, 1))), 0, 300)
    return (values * scales).round() / scales
