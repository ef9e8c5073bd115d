"""A study's results, with their Monte Carlo errors."""

import html
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike

import pandas as pd
from scipy import stats

from psdash.core.analysis.study.figures import figure_text, mean_and_error, root_mean_square, share_and_error
from psdash.core.analysis.study.plan import Plan
from psdash.core.analysis.study.replicate import Replicate
from psdash.core.analysis.study.study_file import study_bytes
from psdash.core.data.writing import write_file
from psdash.core.errors import counted

COLUMNS = [
    *("survey", "seed", "method", "bias", "mae", "rmse", "coverage", "mean_error", "mean_sd", "mean_covered"),
    *("favours", "failed_checks", "seconds", "error"),
]
MEASURES = ("bias", "rmse", "coverage", "mean_bias", "mean_rmse", "mean_coverage", "power", "warned")
NOMINAL, LEAST_MAP_COVERAGE = 0.95, 0.9
FEWEST_TO_JUDGE, CHANCE = 10, 0.025


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """A simulation study's scores, made by `psdash.study` or `psdash.load_study`. It may be unfinished."""

    plan: Plan
    records: Sequence[Replicate]

    @cached_property
    def replicates(self) -> pd.DataFrame:
        """A row for each fit. `psdash.simulate` repeats its survey from its `seed`. One that failed has an `error`."""
        order = {label: place for place, label in enumerate(self.plan.entrants)}
        records = sorted(self.records, key=lambda each: (each["survey"], order[each["method"]]))
        return pd.DataFrame(records, columns=COLUMNS)

    def flat_replicates(self) -> pd.DataFrame:
        """The `replicates` for a spreadsheet, with each list of failed checks as one text."""
        return self.replicates.assign(failed_checks=self.replicates["failed_checks"].map("; ".join, "ignore"))

    def summary(self) -> pd.DataFrame:
        """Each method's measures over the fits that did not fail, with their Monte Carlo standard errors as `_se`.

        `bias`, `rmse` and `coverage` are of the map, and the three that start with `mean_` are of the regional mean.
        `power` is the share of fits that find the true preference or, where there is none, any. `warned` is the share
        with a failed check.
        """
        rows: dict[str, dict[str, float]] = {}
        for label in self.plan.entrants:
            tried = self.replicates[self.replicates["method"] == label]
            fitted = tried[tried["error"].isna()]
            rows[label] = {"fitted": len(fitted), "failed": len(tried) - len(fitted)}
            for name, (value, error) in self._measures(fitted).items():
                rows[label] |= {name: value, f"{name}_se": error}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")

    def _measures(self, fits: pd.DataFrame) -> dict[str, tuple[float, float]]:
        truth, found = self.plan.scenario.favours, fits["favours"].dropna()
        return {
            "bias": mean_and_error(fits["bias"]),
            "rmse": root_mean_square(fits["rmse"]),
            "coverage": mean_and_error(fits["coverage"]),
            "mean_bias": mean_and_error(fits["mean_error"]),
            "mean_rmse": root_mean_square(fits["mean_error"]),
            "mean_coverage": share_and_error(fits["mean_covered"]),
            "power": share_and_error(found != "neither" if truth == "neither" else found == truth),
            "warned": share_and_error(fits["failed_checks"].map(bool)),
        }

    def parameters(self) -> pd.DataFrame:
        """For each method and parameter: the `truth`, the estimates' `median`, `mean` and `sd`, and the `coverage`.

        A fit with no interval for a parameter, as when it ran to a limit, does not cover it.
        """
        rows = [
            (each["method"], name, *figures)
            for each in sorted(self.records, key=lambda each: each["survey"])
            for name, figures in each.get("parameters", {}).items()
        ]
        table = pd.DataFrame(rows, columns=["method", "parameter", "estimate", "lower", "upper", "truth"])
        table["covered"] = (table["lower"] <= table["truth"]) & (table["truth"] <= table["upper"])
        spread = {name: ("estimate", how) for name, how in {"median": "median", "mean": "mean", "sd": "std"}.items()}
        grouped = table.groupby(["method", "parameter"], sort=False)
        found = grouped.agg(truth=("truth", "first"), **spread, coverage=("covered", "mean"))
        return found.loc[[label for label in self.plan.entrants if label in set(table["method"])]]

    @property
    def findings(self) -> list[str]:
        """A sentence for each method, which calls a fault only what Monte Carlo error cannot explain."""
        return [f"{label} {_judgement(row)}" for label, row in self.summary().iterrows() if row["fitted"]]

    @property
    def warnings(self) -> list[str]:
        """What is missing from the figures."""
        causes = Counter((each["method"], each["error"]) for each in self.records if "error" in each)
        said = []
        for label in self.plan.entrants:
            if own := Counter({cause: count for (method, cause), count in causes.items() if method == label}):
                first = f"{label} failed on {counted(own.total(), 'survey')}, which its figures leave out."
                said.append(f"{first} {'Most often: ' if len(own) > 1 else ''}{max(sorted(own), key=own.__getitem__)}")
        return said

    @property
    def notes(self) -> list[str]:
        """Sentences on how the study's truth differs from the data or the methods."""
        return [*self.plan.notes, *self.plan.mismatches()]

    @property
    def is_complete(self) -> bool:
        return len(self.records) == self.plan.size

    @property
    def status(self) -> str:
        if self.is_complete:
            return counted(self.plan.surveys, "survey")
        return f"{len(self.records):,} of {self.plan.size:,} fits"

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the file that `psdash.load_study` reads, and that `psdash.study` resumes from."""
        write_file(path, study_bytes(self.plan, self.records), "study")

    def table(self) -> pd.DataFrame:
        """The summary as text, each figure with its Monte Carlo standard error."""
        summary = self.summary()
        texts = {name: [figure_text(row, name) for _, row in summary.iterrows()] for name in MEASURES}
        return summary[["fitted", "failed"]].assign(**texts).rename_axis(None)

    def _sentences(self) -> list[str]:
        return [f"Study of {self.status}: {self.plan.scenario}.", *self.warnings, *self.findings]

    def __repr__(self) -> str:
        return "\n".join([*self._sentences(), "", self.table().T.to_string(), "", *self.notes]).strip()

    def _repr_html_(self) -> str:
        before, after = (
            "".join(f"<p>{html.escape(text)}</p>" for text in part) for part in (self._sentences(), self.notes)
        )
        return before + self.table().to_html() + after


def _judgement(row: pd.Series) -> str:
    count, covered = row["fitted"], row["mean_coverage"]
    said = f"covers the regional mean in {covered:.0%} of surveys, and {row['coverage']:.0%} of the map."
    if count < FEWEST_TO_JUDGE:
        return f"{said} That is too few surveys to judge by."
    too_sure = stats.binom.cdf(round(covered * count), count, NOMINAL) < CHANCE
    errors = stats.t.isf(CHANCE, count - 1)
    too_sure |= row["coverage"] + errors * row["coverage_se"] < LEAST_MAP_COVERAGE
    faults = ["its 95% intervals are too sure"] if too_sure else []
    if abs(row["mean_bias"]) > max(errors * row["mean_bias_se"], row["mean_rmse"] / 4):
        faults.append(f"it runs too {'high' if row['mean_bias'] > 0 else 'low'}")
    return f"{said} Here {' and '.join(faults)}." if faults else f"{said} No fault stands out from chance."
