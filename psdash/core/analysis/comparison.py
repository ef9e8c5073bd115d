"""Several fits of one survey, side by side."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from psdash.core.analysis.baseline import BASELINE, kriging_baseline
from psdash.core.errors import InputError, listing
from psdash.core.posterior.fit import Fit

INTERVAL = ["estimate", "lower", "upper"]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Made by `compare`. `fits` is by label, and `means` has each one's regional mean."""

    fits: dict[str, Fit]
    means: pd.DataFrame

    @property
    def parameters(self) -> pd.DataFrame:
        """Indexed by parameter, then by fit."""
        summaries = {label: fit.parameters[["estimate", "sd", "lower", "upper"]] for label, fit in self.fits.items()}
        table = pd.concat(summaries, names=["fit", "parameter"]).swaplevel()
        return table.loc[table.index.unique("parameter")]

    @property
    def density_ratios(self) -> pd.DataFrame:
        """Sampling density at +1 sd of the field over that at -1 sd. Unlike beta, it compares across links."""
        draws = {label: fit.log_density_ratio for label, fit in self.fits.items() if fit.log_density_ratio is not None}
        rows = {label: np.exp(np.quantile(each, [0.5, 0.025, 0.975])) for label, each in draws.items()}
        return pd.DataFrame.from_dict(rows, orient="index", columns=INTERVAL)

    @property
    def notes(self) -> list[str]:
        """What should not be compared, and which fits to doubt."""
        notes = []
        probit, log = ([label for label, fit in self.fits.items() if fit.link == link] for link in ("probit", "log"))
        if probit and log:
            notes.append(
                f"beta is not comparable between links: it scales the standardised field under the probit link "
                f"({listing(probit)}) and the field itself under the log link ({listing(log)}). Compare the density "
                "ratio instead."
            )
        if len({fit.settings["kappa"] for fit in self.fits.values()}) > 1:
            notes.append("phi is not comparable between covariances of different smoothness.")
        if doubtful := [label for label, fit in self.fits.items() if not all(each.passed for each in fit.findings)]:
            notes.append(f"A check failed for {listing(doubtful)}.")
        return notes

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Regional mean": self.means, "Density ratio": self.density_ratios, "Parameters": self.parameters}

    def __repr__(self) -> str:
        tables = [
            f"{title}:\n{table.to_string(float_format='{:.4g}'.format)}" for title, table in self._tables().items()
        ]
        return "\n\n".join([*tables, *self.notes])


def compare(fits: Fit | Iterable[Fit]) -> Comparison:
    """Fits of one survey. Kriging is added if it is not among them, because it is what a correction is judged by."""
    fits = [fits] if isinstance(fits, Fit) else list(fits)
    if not fits or not all(isinstance(fit, Fit) for fit in fits):
        raise InputError("There is nothing to compare. Give a list of one or more results of psdash.fit.")
    if not all(fit.survey.same_as(fits[0].survey) for fit in fits):
        raise InputError("These fits differ in their data, transform or region. Compare fits of one survey.")
    if not any(fit.method == BASELINE for fit in fits):
        fits.append(kriging_baseline(fits[0]))
    seen: Counter[str] = Counter()
    labelled = {}
    for fit in fits:
        seen[fit.method] += 1
        labelled[fit.method if seen[fit.method] == 1 else f"{fit.method} ({seen[fit.method]})"] = fit
    return Comparison(labelled, pd.DataFrame({label: fit.areal_mean() for label, fit in labelled.items()}).T)
