"""The scores of held-out predictions, and how surely one method's differ from another's."""

import html
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from psdash.core.errors import require_known

LEVELS = (90, 95, 99)
COMPARED = ("mae", "rmse", "log_score", "crps")
CANNOT_SHOW = "Scores at sites cannot show which map is right on the ground that sampling passed over."


@dataclass(frozen=True, eq=False, repr=False)
class Validation:
    """Held-out predictions and their scores, made by `cross_validate(..., details=True)`.

    Everything is on the model's scale, but for counts, shares and amounts, which are in their own units.

    `predictions` has a table for each fit, by label, with the same rows: `x`, `y`, `fold`, the `observed` value, the
    predictive `mean` and `sd`, the standardised `residual`, `log_score` and `crps`. `baseline` is kriging's label.
    """

    predictions: dict[str, pd.DataFrame]
    baseline: str
    in_blocks: bool
    notes: list[str]

    @property
    def scores(self) -> pd.DataFrame:
        """Each fit's scores.

        `log_score` is the mean log density, so higher is better; for the other three, lower is.
        """
        rows = {}
        for label, table in self.predictions.items():
            coverage = {
                f"coverage_{each}": table["residual"].abs() <= stats.norm.isf(0.5 - each / 200) for each in LEVELS
            }
            rows[label] = _terms(table).assign(**coverage).mean()
        return pd.DataFrame(rows).T

    def differences(self, against: str | None = None) -> pd.DataFrame:
        """Each fit's scores minus another's, by default kriging's, with standard errors from the paired terms."""
        require_known("fit", against := against or self.baseline, self.predictions)
        other, rows = self.predictions[against], {}
        groups = other["fold"].to_numpy() if self.in_blocks else np.arange(len(other))
        for label, table in self.predictions.items():
            gaps = _terms(table) - _terms(other)
            totals = (gaps - gaps.mean()).groupby(groups).sum()
            errors = (totals.std() * np.sqrt(len(totals)) / len(gaps)).where(gaps.mean().notna())
            rows[label] = pd.concat([gaps.mean().add_suffix("_difference"), errors.add_suffix("_se")])
        return pd.DataFrame(rows).T[[f"{name}_{part}" for name in COMPARED for part in ("difference", "se")]]

    @property
    def finding(self) -> str:
        """A sentence on which fits beat kriging.

        It goes by CRPS, which judges the mean and the spread together and is not ruled by one bad site.
        """
        gaps = self.differences().drop(self.baseline)
        if gaps.empty:
            return "Only kriging was scored."
        first = self.predictions[self.baseline]
        groups = first["fold"].nunique() if self.in_blocks else len(first)
        margin = stats.t.isf(0.025, max(groups - 1, 1)) * gaps["crps_se"]
        sides = {"better": gaps["crps_difference"] < -margin, "worse": gaps["crps_difference"] > margin}
        said = [f"{side} for {', '.join(gaps.index[which])}" for side, which in sides.items() if which.any()]
        if not said:
            return f"By CRPS, no fit predicts the held-out values clearly better or worse than kriging. {CANNOT_SHOW}"
        return f"By CRPS, held-out predictions are clearly {' and '.join(said)} than for kriging. {CANNOT_SHOW}"

    def relabelled(self, labels: Mapping[str, str]) -> "Validation | None":
        """The scores of some fits alone, under new labels by their old. None without kriging's."""
        if self.baseline not in labels:
            return None
        notes = []
        for note in self.notes:
            own = next((label for label in self.predictions if note.startswith(f"For {label}, ")), None)
            if own is None or own in labels:
                notes.append(note.replace(own, labels[own], 1) if own else note)
        predictions = {labels[old]: table for old, table in self.predictions.items() if old in labels}
        return Validation(predictions, labels[self.baseline], self.in_blocks, notes)

    def __repr__(self) -> str:
        tables = (table.to_string(float_format="{:.4g}".format) for table in (self.scores, self.differences()))
        return "\n\n".join([self.finding, *tables, *self.notes])

    def _repr_html_(self) -> str:
        tables = (table.to_html(float_format="{:.4g}".format) for table in (self.scores, self.differences()))
        first, *notes = (f"<p>{html.escape(text)}</p>" for text in (self.finding, *self.notes))
        return "".join([first, *tables, *notes])


def _terms(table: pd.DataFrame) -> pd.DataFrame:
    """Each prediction's part in each score, which is their mean. The RMSE's are its tangent in the squared errors."""
    errors = table["observed"] - table["mean"]
    rmse = max(np.sqrt(np.mean(errors**2)), 1e-300)
    return pd.DataFrame({"mae": errors.abs(), "rmse": (rmse + errors**2 / rmse) / 2}).join(table[["log_score", "crps"]])
