"""Sources that find more or less of the same field, such as commercial hauls beside a research survey.

The source is a category in the mean. Its layer is the reference source everywhere, so maps are what that would find.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from psdash.core.data.covariate_layers import soundness
from psdash.core.data.covariates.surface import Surface
from psdash.core.data.covariates.terms import CATCHABILITY, Term
from psdash.core.data.reading.covariate_cells import as_text
from psdash.core.data.survey import OWN_COLUMNS, Survey
from psdash.core.errors import InputError, require_known, rows_named
from psdash.core.findings import Finding


def with_catchability(survey: Survey, sources: pd.Series, reference: str | None) -> Survey:
    """`sources` has a cell for each of the survey's rows. The `reference` is by default that of any designed rows."""
    name, labels = str(sources.name), as_text(sources)
    if name in OWN_COLUMNS or name == survey.value_name:
        raise InputError(f"The column of sources cannot be '{name}'. Rename it, or choose another.", CATCHABILITY)
    if len(rows := sources.index[pd.isna(labels)]):
        raise InputError(f"Column '{name}' is empty in {rows_named(rows)}. Give every row a source.", CATCHABILITY)
    by_site = pd.Series(labels).groupby(survey.site_of_rows)
    if len(rows := sources.index[by_site.transform("nunique").to_numpy() > 1]):
        raise InputError(
            f"Two sources share a site, in {rows_named(rows)}, and a site can have only one catchability. Move one of "
            "each pair by a small distance.",
            CATCHABILITY,
        )
    levels = soundness.levels_of(name, by_site.first().to_numpy(), None, CATCHABILITY)
    if reference is None:
        designed = labels[survey.table["designed"].to_numpy(bool)] if "designed" in survey.table else []
        reference = pd.Series(designed).mode()[0] if len(designed) else levels[0]
    require_known(f"'{name}' of", reference, levels, CATCHABILITY)

    term = Term(name, CATCHABILITY, (reference, *(level for level in levels if level != reference)))
    layer = Surface(survey.region.bounds, np.zeros((1, 1), np.float32), (reference,))
    text = f"Each '{name}' has its own catchability. Maps and means are of what '{reference}' would find."
    return replace(
        survey,
        table=survey.table.assign(**{name: labels}),
        covariates=replace(survey.covariates, mean=(term,), layers={name: layer}),
        findings=[*survey.findings, Finding.note(text, CATCHABILITY)],
    )
