"""Several fits of one survey, side by side."""

import html
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from psdash.core.analysis.baseline import BASELINE, kriging_baseline
from psdash.core.analysis.density_ratio import density_ratio
from psdash.core.analysis.explore.declustering import declustered_mean
from psdash.core.data.reading.readers.headers import distinct_names
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError, listing
from psdash.core.model.model import ANISOTROPY_LABELS
from psdash.core.posterior.fit import Fit
from psdash.core.units import area_text

ROWS = ["x", "y", "value"]
INTERVAL = ["estimate", "lower", "upper"]
Fits = Fit | Iterable[Fit] | Mapping[str, Fit]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Fits of one survey side by side, made by `compare`.

    `fits` is by label, and `means` has each one's regional mean.
    """

    fits: dict[str, Fit]
    means: pd.DataFrame

    @property
    def survey(self) -> Survey:
        return next(iter(self.fits.values())).survey

    @property
    def parameters(self) -> pd.DataFrame:
        """Indexed by parameter, then by fit."""
        summaries = {label: fit.parameters[["estimate", "sd", "lower", "upper"]] for label, fit in self.fits.items()}
        table = pd.concat(summaries, names=["fit", "parameter"]).swaplevel()
        return table.loc[table.index.unique("parameter")]

    @property
    def coefficients(self) -> list[str]:
        """The names of those that any fit has: a, and the covariates'."""
        sets = [fit.survey.covariates for fit in self.fits.values()]
        names = ["a", *(name for each in sets for name in (*each.mean_names, *each.sampling_names))]
        return [name for name in dict.fromkeys(names) if name in self.parameters.index.unique("parameter")]

    @property
    def anisotropy_rows(self) -> list[str]:
        is_anisotropic = any(fit.model.covariance.is_anisotropic for fit in self.fits.values())
        return list(ANISOTROPY_LABELS) if is_anisotropic else []

    @property
    def labels_by_link(self) -> dict[str, list[str]]:
        labels: dict[str, list[str]] = {}
        for label, fit in self.fits.items():
            if fit.link:
                labels.setdefault(fit.link, []).append(label)
        return dict(sorted(labels.items(), reverse=True))

    @property
    def density_ratios(self) -> pd.DataFrame:
        """Sampling density at +1 sd of the field over that at -1 sd. Unlike beta, it compares across links."""
        rows = {label: ratio for label, fit in self.fits.items() if (ratio := density_ratio(fit))}
        return pd.DataFrame.from_dict(rows, orient="index", columns=INTERVAL)

    @cached_property
    def declustered(self) -> pd.Series:
        """The samples' mean: raw, and declustered by cell and by polygon."""
        return declustered_mean(self.survey)

    @property
    def notes(self) -> list[str]:
        """What should not be compared, and which fits to doubt."""
        surveys = [fit.survey for fit in self.fits.values()]
        notes = list(dict.fromkeys(filter(None, (survey.covariates.why_no_map for survey in surveys))))
        notes += [f"For {label}: {fit.why_withheld}" for label, fit in self.fits.items() if fit.why_withheld]
        doubtful = [label for label, fit in self.fits.items() if fit.alarms]
        return [*notes, *self.notes_on_parameters, *[f"A check failed for {listing(doubtful)}."] * bool(doubtful)]

    @property
    def notes_on_parameters(self) -> list[str]:
        """The `notes` that say which parameters mean different things in different fits."""
        surveys, notes = [fit.survey for fit in self.fits.values()], []
        if not on_one_scale(self.fits.values()):
            is_plain = all(survey.is_gaussian for survey in surveys)
            names = [(each.transform or "none") if is_plain else each.modelled_as or "as measured" for each in surveys]
            scales = listing(f"{label}: {name}" for label, name in zip(self.fits, names, strict=True))
            what = "transforms" if is_plain else "models of the values"
            notes.append(f"The {what} differ ({scales}). Means and maps are comparable, but parameters are not.")
        elif len({tuple(survey.covariates.mean_names) for survey in surveys}) > 1:
            notes.append("The covariates differ, so mu, sigma2 and phi describe what each fit's own leave unexplained.")
        probit, log = self.labels_by_link.get("probit"), self.labels_by_link.get("log")
        if probit and log:
            notes.append(
                f"beta is not comparable between links: it scales the standardised field under the probit link "
                f"({listing(probit)}) and the field itself under the log link ({listing(log)}). Compare the density "
                "ratio instead."
            )
        models = [fit.model for fit in self.fits.values()]
        if any(model.sampling.splits_the_signal for model in models):
            notes.append(
                "Under 'two-field' and 'plug-in', sigma2 and phi describe only the field that the sites ignore."
            )
        if len({(model.covariance.function.kappa or model.covariance.function.name) for model in models}) > 1:
            notes.append(
                "phi is not comparable between covariances of different smoothness or family. Compare the practical "
                "range instead."
            )
        return notes

    def _tables(self) -> dict[str, pd.DataFrame]:
        means = pd.concat([self.means, self.declustered.add_prefix("samples, ").to_frame("estimate")])
        return {
            self.survey.labelled("Regional mean"): means,
            "Density ratio": self.density_ratios,
            "Parameters": self.parameters,
        }

    def __repr__(self) -> str:
        tables = [
            f"{title}:\n{table.to_string(float_format='{:.4g}'.format, na_rep='')}"
            for title, table in self._tables().items()
        ]
        return "\n\n".join([*tables, *self.notes])

    def _repr_html_(self) -> str:
        tables = (
            f"<p><b>{title}</b></p>{table.to_html(float_format='{:.4g}'.format, na_rep='')}"
            for title, table in self._tables().items()
        )
        return "".join([*tables, *(f"<p>{html.escape(note)}</p>" for note in self.notes)])


def compare(fits: Fits, *, noise: bool = True) -> Comparison:
    """Sets fits of the same measurements side by side. They may differ in their transforms and covariates.

    Kriging is added if it is not among them, because it is what a correction is judged by. `noise` is as for
    `Fit.areal_mean`.
    """
    named = of_one_survey(fits)
    means = {label: fit.areal_mean(noise=noise) for label, fit in named.items() if not fit.why_no_map}
    return Comparison(named, pd.DataFrame(means, ["estimate", "sd", "lower", "upper"]).T)


def on_one_scale(fits: Iterable[Fit]) -> bool:
    return len({(fit.survey.transform, fit.survey.family) for fit in fits}) == 1


def why_not_comparable(first: Survey, second: Survey) -> str | None:
    """What differs between two surveys, if they are not of the same measurements and region."""
    if first.measurements_digest == second.measurements_digest:
        return None
    if first.quantity != second.quantity:
        return f"One is of {first.subject} and another of {second.subject}. Compare fits of one quantity."
    if first.table[ROWS].equals(second.table[ROWS]):
        areas = (area_text(each.area, each.crs) for each in (first, second))
        return "Their regions differ ({} and {}). Fit both with one boundary.".format(*areas)
    if first.units != second.units:
        return f"One is in {first.units or 'no units'} and another in {second.units or 'no units'}. Fit both in one."
    if len(first.table) != len(second.table):
        cause = f"One has {len(first.table):,} measurements and another {len(second.table):,}."
    elif first.table["value"].equals(second.table["value"]):
        return "Their sites have different coordinates. Read both in one coordinate system, with one boundary."
    else:
        cause = "Their measurements differ."
    return f"{cause} Fit both to the same rows or, for two surveys of one region, ask for the change between them."


def of_one_survey(fits: Fits) -> dict[str, Fit]:
    """The fits by label, with kriging added if it is missing. Fits of different measurements are refused."""
    named = labelled(fits)
    first = min(named.values(), key=lambda fit: fit.tail.is_withheld)
    for fit in named.values():
        if cause := why_not_comparable(first.survey, fit.survey):
            raise InputError(f"These fits cannot be compared. {cause}")
    if not any(fit.method == BASELINE for fit in named.values()):
        named[distinct_names([*named, BASELINE])[-1]] = kriging_baseline(first)
    return named


def labelled(fits: Fits) -> dict[str, Fit]:
    """The fits as a dict, by the names given or else by their methods."""
    names = [str(name) for name in fits] if isinstance(fits, Mapping) else None
    each = list(fits.values() if isinstance(fits, Mapping) else fits if isinstance(fits, Iterable) else [fits])
    if not each or not all(isinstance(fit, Fit) for fit in each):
        raise InputError("This needs one or more fits. Make one with psdash.fit, or open a saved one with psdash.load.")
    return dict(zip(distinct_names(names or [fit.method for fit in each]), each, strict=True))
