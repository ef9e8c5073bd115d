"""Intervals as HTML, drawn on a scale that their rows share."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from psdash.components.theme import Markup, tag

# One wild interval may stretch the scale to this many times the typical one, and is then cut off.
MOST_STRETCH = 4


def interval_tracks(
    rows: pd.DataFrame, scale: Callable[..., pd.DataFrame] | None = None, mark: float | None = None
) -> list[Markup]:
    """A bar for each row of `lower`, `estimate` and `upper`. `mark` is a value to draw a line at, after scaling."""
    ends = rows[["lower", "estimate", "upper"]].astype(float)
    with np.errstate(divide="ignore"):
        ends = scale(ends) if scale else ends
    finite = ends.where(np.isfinite(ends))
    anchors = [*finite["estimate"].dropna(), *([] if mark is None else [mark])] or [0.0]
    reach = MOST_STRETCH * np.nan_to_num((finite["upper"] - finite["lower"]).median()) / 2
    everything = [*anchors, *finite.stack().dropna()]
    low, high = max(min(everything), min(anchors) - reach), min(max(everything), max(anchors) + reach)
    shares = (ends - low) / (high - low) if high > low else ends * 0 + 0.5
    line = [] if mark is None or high == low else [tag("u", style=f"left: {(mark - low) / (high - low):.1%}")]
    return [tag("div", *line, *_bar(*row), css="track") for row in shares.to_numpy()]


def _bar(lower: float, estimate: float, upper: float) -> list[Markup]:
    dot = tag("i", style=f"left: {np.clip(estimate, 0, 1):.1%}")
    if np.isnan(lower) or np.isnan(upper):
        return [dot]
    is_cut = {"cut-left": lower < -1e-9, "cut-right": upper > 1 + 1e-9}
    cut = " ".join(side for side in is_cut if is_cut[side])
    lower, upper = np.clip([lower, upper], 0, 1)
    return [tag("span", css=cut, style=f"left: {lower:.1%}; width: {upper - lower:.1%}"), dot]
