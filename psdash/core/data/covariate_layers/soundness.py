"""Whether covariates can be told apart, and whether their layers can be trusted."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from psdash.core.arrays import Array
from psdash.core.data.cautions import caution
from psdash.core.data.covariates.terms import Term
from psdash.core.errors import InputError, counted, quoted
from psdash.core.findings import Finding

MOST_COEFFICIENTS, FEWEST_SPARE_SITES = 30, 5
LEAST_OWN_SHARE = 1e-5
MOST_GAPS = 0.05
MOST_SDS_APART, MOST_LABELS_APART = 0.6, 0.3


def require_distinct(design: Array, names: Sequence[str], option: str) -> None:
    """Refuses covariates that cannot be told apart. `design` has a row for each site."""
    if len(names) > (most := min(MOST_COEFFICIENTS, len(design) - FEWEST_SPARE_SITES)) and names:
        raise InputError(
            f"The covariates need {len(names)} coefficients, and {counted(len(design), 'site')} can take at most "
            f"{max(most, 0)}. Leave some out, or merge categories.",
            option,
        )
    for name, column in zip(names, design.T, strict=True):
        if np.ptp(column) <= 1e-7 * np.abs(column).max():
            raise InputError(f"'{name}' is the same at every site, so its effect is unknown. Leave it out.", option)
    scores = (design - design.mean(axis=0)) / design.std(axis=0)
    for count in range(1, len(names)):
        slopes = np.linalg.lstsq(scores[:, :count], scores[:, count])[0]
        if np.var(scores[:, count] - scores[:, :count] @ slopes) < LEAST_OWN_SHARE:
            others = quoted(name for name, slope in zip(names, slopes, strict=False) if abs(slope) > 0.01)
            raise InputError(
                f"At the sites, '{names[count]}' follows exactly from {others}, so their effects cannot be told "
                "apart. Leave one out.",
                option,
            )


def rare_labels(name: str, at_sites: Array, on_the_map: Array, notes: list[Finding]) -> list[str]:
    """The labels that no site has, if they cover so little ground that it can be filled like any gap."""
    unseen = on_the_map[~pd.Series(on_the_map).isin(set(at_sites))]
    if not 0 < len(unseen) <= MOST_GAPS * len(on_the_map):
        return []
    share, labels = max(len(unseen) / len(on_the_map), 0.001), pd.unique(unseen).tolist()
    text = (
        f"No site has '{name}' of {quoted(labels, most=5)}, so up to {share:.1%} of the region takes the nearest other."
    )
    notes.append(Finding.note(text, "layers"))
    return labels


def levels_of(name: str, at_sites: Array, on_the_map: Array | None, option: str) -> tuple[str, ...]:
    """The commonest first, since the others are compared with it."""
    counts = pd.Series(at_sites).value_counts().sort_index()
    if len(counts) == 1:
        raise InputError(
            f"'{name}' is '{counts.index[0]}' at every site, so its effect is unknown. Leave it out.", option
        )
    if len(lone := counts.index[counts < 2]):
        raise InputError(
            f"Only one site has '{name}' of {quoted(lone, most=5)}. Merge each with another category, or leave "
            f"'{name}' out.",
            option,
        )
    if on_the_map is not None and len(unseen := on_the_map[~pd.Series(on_the_map).isin(counts.index)]):
        way_out = "Merge it with another category, or take that ground out of the region"
        raise InputError(
            f"On {len(unseen) / len(on_the_map):.1%} of the region, the layer of '{name}' has "
            f"{quoted(pd.unique(unseen), most=5)}, which no site has, so its effect is unknown. {way_out}"
            f"{', or close it to sampling' if option == 'sampling' else ''}.",
            option,
        )
    return counts.idxmax(), *counts.index.drop(counts.idxmax())


def require_takes(term: Term, values: Array, where: str, option: str) -> None:
    if not term.levels and not np.isfinite(term.columns(values)).all():
        raise InputError(
            f"'{term.names[0]}' is undefined {where}, where '{term.variable}' goes down to {values.min():g}. Choose "
            "another function, or none.",
            option,
        )


def note_gaps(name: str, source: str, share: float, notes: list[Finding]) -> None:
    if share > MOST_GAPS:
        cause = "Check its coordinate system" if share > 0.99 else "Give a layer that covers it, or trim the boundary"
        raise InputError(f"{source} has no value of '{name}' on {share:.0%} of the region. {cause}.", "layers")
    filled = f" Gaps on {share:.1%} of the region take the nearest value." if share >= 0.0005 else ""
    notes.append(Finding.note(f"'{name}' is mapped from {source}.{filled}", "layers"))


def note_disagreement(name: str, own: Array, mapped: Array, notes: list[Finding]) -> None:
    """The coefficient comes from the table's values, and is applied to the layer's."""
    if own.dtype == object:
        differs = np.mean(own != mapped) > MOST_LABELS_APART
    else:
        differs = np.sqrt(np.mean((own - mapped) ** 2)) > MOST_SDS_APART * own.std()
    if differs:
        text = f"At the sites, the table and the layer disagree on '{name}', so the map may be wrong."
        notes.append(
            caution("layer-disagrees", text, "Check their units and codes, or delete the table's column.", "layers")
        )


def note_extrapolation(term: Term, at_sites: Array, on_the_map: Array, notes: list[Finding]) -> None:
    known, mapped = term.columns(at_sites), term.columns(on_the_map)
    if (share := np.mean(np.abs(mapped - (known.min() + known.max()) / 2) > np.ptp(known))) > 0.02:
        text = f"On {share:.0%} of the region '{term.names[0]}' is far outside its range at the sites."
        notes.append(
            caution("extrapolation", text, "The map there assumes that its effect stays linear.", "covariates")
        )
