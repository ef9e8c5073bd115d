"""The checks that a survey's rows must pass."""

import pandas as pd

from psdash.core.data.geometry.distinct import count_places
from psdash.core.data.scales.table import domain_of
from psdash.core.data.sites import group_by_site
from psdash.core.data.survey import FEWEST_SITES
from psdash.core.data.transforms import TRANSFORMS
from psdash.core.errors import InputError, counted, rows_named
from psdash.core.findings import Finding

FEWEST_DETECTED = 3


def require_enough_sites(rows: pd.DataFrame, stage: str, way_out: str, option: str) -> None:
    places = rows[["x", "y"]].to_numpy()
    if count_places(places[:1000]) < FEWEST_SITES and (n_sites := count_places(places)) < FEWEST_SITES:
        raise InputError(
            f"Too few distinct sites: {n_sites} {stage}, and a fit needs at least {FEWEST_SITES}. {way_out}", option
        )


def require_modellable(values: pd.Series, name: str, transform: str | None) -> None:
    if values.min() == values.max():
        raise InputError(
            f"Every value in column '{name}' is the same ({values.iloc[0]:g}), so there is no variation to map. "
            "Choose another column.",
            "value",
        )
    require_transformable(values, name, transform)


def require_transformable(values: pd.Series, name: str, transform: str | None) -> None:
    domain = domain_of(transform)
    refused = values[~domain.accepts(values.to_numpy())]
    if len(refused):
        usable = [other.name for other in TRANSFORMS.values() if other.name and other.accepts(values.to_numpy()).all()]
        raise InputError(
            f"Column '{name}' has {counted(len(refused), 'value')} {domain.refused} ({rows_named(refused.index)}), "
            f"so it cannot take the {transform} transform. Choose {' or '.join([*usable, 'no transform'])}.",
            "transform",
        )


def require_enough_detected(rows: pd.DataFrame, name: str) -> None:
    if (count := rows["value"][~(rows["below"] | rows["above"])].nunique()) < FEWEST_DETECTED:
        raise InputError(
            f"Column '{name}' has only {counted(count, 'distinct value')} within the limits, and a censored fit needs "
            f"{FEWEST_DETECTED}. Choose another rule for values below a limit, or take those as zero and choose the "
            "presence family.",
            "below_limit",
        )


def note_repeats(rows: pd.DataFrame, notes: list[Finding], are_data: bool = False) -> None:
    """Equal counts at one site `are_data`, where equal measurements are copies."""
    if count_places(places := rows[["x", "y"]].to_numpy()) == len(rows):
        return
    sites = group_by_site(places, rows["value"].to_numpy())
    repeats = rows.index[rows.duplicated(["x", "y"]).to_numpy()]
    treatment = (
        "Each place is one site with several measurements."
        if sites.scatter > 0 or are_data
        else "They repeat its value too, so the fit takes them for copies and counts each once."
    )
    notes.append(
        Finding.note(
            f"{counted(len(rows), 'measurement')} lie at {counted(len(sites.places), 'site')}: an earlier location is "
            f"repeated in {rows_named(repeats)}. {treatment}",
            "points",
        )
    )
