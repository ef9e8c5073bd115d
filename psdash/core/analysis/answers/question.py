"""What the client asked, and one answer to it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from psdash.core.analysis.answers.rounding import rounded_texts

MEAN, AREA, SHARE, TOTAL = "mean", "area", "share", "total"
WEIGHTED_MEAN, WEIGHTED_SHARE, DIFFERENCE, PERCENT_CHANGE = "weighted_mean", "weighted_share", "difference", "change"


def side_of(below: bool) -> str:
    return "at or below" if below else "above"


@dataclass(frozen=True, eq=False)
class Question:
    """The arguments of `answer`."""

    limit: float | None = None
    below: bool = False
    zones: Any = None
    total: bool = False
    per: float | str | None = None
    weights: Any = None
    column: str | None = None
    before: Any = None
    after: str | None = None
    noise: bool = True
    depth: float | str | None = None
    bulk_density: float | str | None = None

    @property
    def side(self) -> str:
        return side_of(self.below)

    @property
    def wants_a_total(self) -> bool:
        return bool(self.total or self.per or self.depth or self.bulk_density)

    @property
    def wants_a_change(self) -> bool:
        return self.before is not None or self.after is not None


class Answer(NamedTuple):
    """One figure for the region, in the `units` that it is shown in. `zones` has the same for each zone."""

    label: str
    units: str
    figures: pd.Series
    zones: pd.DataFrame | None = None
    least: float = 0.0  # what is too small to be worth a number

    def texts(self) -> tuple[str, str]:
        return self.texts_of(self.figures)

    def texts_of(self, figures: pd.Series) -> tuple[str, str]:
        """An estimate and its interval, each with these units."""
        units = self.units if self.units in ("%", "") else f" {self.units}"
        if self.least and figures["estimate"] < self.least:
            least = f"{self.least:,g}"
            upper = least if figures["upper"] < self.least else f"{float(f'{figures.upper:.2g}'):,g}"
            return f"under {least}{units}", f"0 to {upper}{units}"
        estimate, lower, upper = rounded_texts(figures)
        return estimate + units, f"{lower} to {upper}{units}"
