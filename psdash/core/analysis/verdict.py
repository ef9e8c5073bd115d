"""A fit's findings in plain words."""

import html
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import stats

from psdash.core.analysis.answers.other_surveys import fit_of_survey
from psdash.core.analysis.baseline import BASELINE, kriging_baseline
from psdash.core.analysis.density_ratio import density_ratio
from psdash.core.analysis.preference_text import is_unconfirmed, preference_findings, preference_headline
from psdash.core.analysis.remedies import Refit, remedies_for
from psdash.core.data.site_choice import BY_JUDGEMENT, IN_ROUNDS, INDEPENDENTLY
from psdash.core.data.survey import Survey
from psdash.core.findings import cautions_among
from psdash.core.inference.site_choice.ways import WayChances
from psdash.core.methods.table import advised
from psdash.core.model.model import Model
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.quantities import Value
from psdash.core.posterior.regional_mean import ModelMeans, mixed_means, region_means
from psdash.core.units import chance_text, number_text

SAMPLES = "samples"
WITHOUT_NUGGET = "The nugget is taken as measurement error, so the fitted means and maps are without it."
NOTABLE_SHARE = 0.02
MEANS_HEADING = "Regional mean, with 95% intervals"
ANSWERS_HEADING = "If the sites were chosen"
ANSWER_LABELS = {INDEPENDENTLY: "Independently", BY_JUDGEMENT: "By judgement", IN_ROUNDS: "In rounds"}
NET_OF_COVARIATES = (
    "Preference here is for the field, which is what the covariates leave unexplained. Sites that follow a covariate "
    "of the mean do not bias the map."
)


@dataclass(frozen=True)
class Verdict:
    """A fit's findings in plain words, made by `verdict`.

    `favours` is "high", "low", "neither" where there is no evidence, or None where preference was not estimated.

    `density_ratio` is the sampling density at +1 sd of the field over that at -1 sd: its median and 95% interval. The
    sd is the field's own within the region. `means` has the regional mean from the raw samples, from kriging and from
    the fit; or the first alone, if a covariate has no layer. A mean that is withheld has no row.
    `to_report` says which number to report, or why there is none. For `robust`,
    `by_answer` has the regional mean under each answer to how the sites were chosen, with the `chance` that the
    pattern gives that answer.

    `warnings` are the failed checks that may change the answer, the gravest first, and `notes` are the other failed
    checks. Each of `remedies` has a `label`, and `applied_to(survey)` gives the survey to fit next. `units` are
    those of the means, and `noise` is whether they count the nugget. `about_the_data` has the warnings from reading.
    `effect` is the one of the `findings` that says what the correction did to the mean.
    """

    headline: str
    favours: str | None
    density_ratio: tuple[float, float, float] | None
    means: pd.DataFrame
    findings: list[str]
    warnings: list[str]
    caveats: list[str]
    to_report: str = ""
    notes: list[str] = field(default_factory=list)
    by_answer: pd.DataFrame = field(default_factory=pd.DataFrame)
    remedies: list[Refit] = field(default_factory=list)
    units: str | None = None
    noise: bool = True
    about_the_data: list[str] = field(default_factory=list)
    effect: str = ""

    def mean_texts(self) -> dict[str, tuple[str, str]]:
        """Each source's regional mean and its interval, as text."""
        return {source_label(name): texts for name, texts in _texts(self.means, self.means).items()}

    def answer_texts(self) -> dict[str, tuple[str, str]]:
        """The regional mean in words, for each answer to how the sites were chosen."""
        return {
            f"{ANSWER_LABELS[answer]} ({chance_text(self.by_answer['chance'][answer])})": texts
            for answer, texts in _texts(self.by_answer, self.means).items()
        }

    def _tables(self) -> dict[str, dict[str, tuple[str, str]]]:
        means = f"{MEANS_HEADING}, in {self.units}" if self.units else MEANS_HEADING
        tables = {
            means: self.mean_texts(),
            f"{ANSWERS_HEADING} (the pattern's chance)": self.answer_texts(),
        }
        return {heading: rows for heading, rows in tables.items() if rows}

    def __str__(self) -> str:
        lines = [self.headline, *filter(None, [self.to_report])]
        lines += [f"Check failed: {warning}" for warning in self.warnings]
        lines += self.about_the_data
        lines += [*self.findings, *(f"Note: {note}" for note in self.notes)]
        for heading, rows in self._tables().items():
            lines += ["", f"{heading}:", *(f"  {name:<26}{mean:>10}  ({ends})" for name, (mean, ends) in rows.items())]
        return "\n".join([*lines, "", *self.caveats]).strip()

    def _repr_html_(self) -> str:
        def paragraphs(texts: list[str], style: str = "") -> str:
            return "".join(f"<p style='{style}'>{html.escape(text)}</p>" for text in texts if text)

        tables = "".join(
            pd.DataFrame(rows, ["Regional mean", "95% interval"]).T.rename_axis(columns=heading).to_html()
            for heading, rows in self._tables().items()
        )
        headline = paragraphs([self.headline], "font-size: 1.3em; font-weight: bold")
        bold = paragraphs(
            [self.to_report, *(f"Check failed: {each}" for each in self.warnings), *self.about_the_data],
            "font-weight: bold",
        )
        faint = paragraphs([*(f"Note: {note}" for note in self.notes), *self.caveats], "opacity: 0.7")
        return headline + bold + paragraphs(self.findings) + tables + faint


def source_label(name: str) -> str:
    return {SAMPLES: "Raw samples", BASELINE: "Kriging"}.get(name, f"This fit ({name})")


def _texts(rows: pd.DataFrame, means: pd.DataFrame) -> dict[str, tuple[str, str]]:
    """Each row's estimate and interval, to the digits that the most precise of `means` needs."""
    texts = rows.map(number_text, resolution=means["sd"].min())
    return {name: (row.estimate, f"{row.lower} to {row.upper}") for name, row in texts.iterrows()}


def verdict(
    fit: Fit,
    baseline: Fit | None = None,
    on_progress: Callable[[float], None] = lambda share: None,
    *,
    noise: bool = True,
) -> Verdict:
    """Which number to report, whether the sites follow the values, and what that does to the regional mean.

    `baseline` is the kriging fit to compare with; it is made if not given. The means are of what measurements would
    show. `noise=False` takes the nugget as measurement error, and gives the signal's.
    """
    survey, no_map = fit.survey, fit.why_no_map
    rows, by_answer = {SAMPLES: _sample_mean(survey)}, pd.DataFrame()
    of_others = _other_surveys(fit, noise, lambda share: on_progress(0))
    kriged = fit if no_map else baseline or kriging_baseline(fit)
    for each in (each for each in dict.fromkeys([kriged, fit]) if not each.why_no_map):
        by_model = _means_by_model(each, noise, on_progress if each is fit else lambda share: on_progress(0))
        rows[each.method] = mixed_means(list(by_model.values())).iloc[0]
        by_answer = _by_answer(each, by_model)
    means, ratio = pd.DataFrame(rows).T, density_ratio(fit)

    findings, effect = preference_findings(fit, ratio), ""
    if not fit.why_withheld and (no_map or fit.method != BASELINE):
        findings.append(effect := kriged.why_no_map or _effect_on_mean(means, fit))
    caveats: list[str] = []
    if fit.favours in ("high", "low") and not is_unconfirmed(fit):
        caveats += fit.model.sampling.caveats
    if ratio and (survey.covariates.mean_names or survey.covariates.sampling):
        caveats.append(NET_OF_COVARIATES)
    if not (no_map or noise):
        caveats += _noise_caveat(fit, means)
    return Verdict(
        headline=_headline(fit),
        favours=fit.favours,
        density_ratio=ratio,
        means=means,
        findings=[*findings, *of_others, *fit.notes],
        warnings=[check.advice for check in fit.alarms if check.advice != fit.why_withheld],
        caveats=caveats,
        to_report=(fit.why_withheld or "") if no_map else _to_report(fit, means),
        notes=[check.advice for check in fit.minor_failures],
        by_answer=by_answer,
        remedies=remedies_for(fit),
        units=survey.units,
        noise=noise,
        about_the_data=[str(each) for each in cautions_among(survey.findings)],
        effect=effect,
    )


def first_answer(fit: Fit, on_progress: Callable[[float], None]) -> str | None:
    """The verdict's sentence on the regional mean, which needs no checks. None if there is no mean."""
    if fit.why_no_map:
        return None
    means = mixed_means(list(_means_by_model(fit, True, on_progress).values()))
    return _mean_in_words(fit.survey, *next(iter(_texts(means, means).values())))


def _mean_in_words(survey: Survey, mean: str, interval: str) -> str:
    return f"The regional mean of {survey.subject} is {survey.with_units(mean)}; 95% interval {interval}."


def _headline(fit: Fit) -> str:
    headline, count = preference_headline(fit), len(fit.alarms)
    if not count:
        return headline
    return (
        f"{headline}{';' if is_unconfirmed(fit) else ', but'} {'a check' if count == 1 else f'{count} checks'} failed"
    )


def _means_by_model(fit: Fit, noise: bool, report: Callable[[float], None]) -> dict[Model, ModelMeans]:
    return region_means(fit.posterior, fit.survey, Value(fit.measured_scale, noise), fit.settings["seed"], report)


def _other_surveys(fit: Fit, noise: bool, report: Callable[[float], None]) -> list[str]:
    sentences = []
    for label in fit.survey.others:
        if (other := fit_of_survey(fit, label)).why_withheld:
            sentences.append(f"In survey '{label}': {other.why_withheld}")
            continue
        mean = other.areal_mean(noise=noise, progress=report).to_frame().T
        estimate, interval = next(iter(_texts(mean, mean).values()))
        sentences.append(
            f"In survey '{label}' the regional mean is {fit.survey.with_units(estimate)}; 95% interval {interval}."
        )
    return sentences


def _by_answer(fit: Fit, by_model: dict[Model, ModelMeans]) -> pd.DataFrame:
    """The same draws, weighted as each answer would have it. It is empty for a fit that does not weigh answers."""
    chances = WayChances.from_diagnostics(fit.diagnostics)
    ignorable = by_model.get(fit.model.ignoring_sites())
    corrections = [part for part in by_model.values() if part is not ignorable]
    if chances is None or ignorable is None or not corrections:
        return pd.DataFrame()
    shares, rows = np.array([part.weight for part in corrections]), {}
    for answer, chance in chances.of_answers().items():
        weight = ignorable.weight if answer == fit.survey.sites_chosen else chances.ignorable_weight(answer)
        weights = [weight, *((1 - weight) * shares / shares.sum())]
        rows[answer] = {**mixed_means([ignorable, *corrections], weights).iloc[0], "chance": chance}
    return pd.DataFrame(rows).T


def _to_report(fit: Fit, means: pd.DataFrame) -> str:
    survey, sampling = fit.survey, fit.model.sampling
    said = _mean_in_words(survey, *_texts(means, means)[fit.method])
    is_ignorable = not survey.n_preferential or survey.sites_chosen in (INDEPENDENTLY, IN_ROUNDS)
    if sampling.allows_every_choice or (is_ignorable and fit.log_density_ratio is None):
        warnings = "the warning" if len(fit.cautions) == 1 else "the warnings"
        return f"{said} That is the number to report" + (f", but see {warnings} first." if fit.cautions else ".")
    said += f" That holds only if {sampling.assumption}."
    return said if advised(survey) == BASELINE else f"{said} For a number to report, run '{advised(survey)}'."


def _sample_mean(survey: Survey) -> pd.Series:
    values = survey.table["value"]
    margin = stats.t.ppf(0.975, len(values) - 1) * values.sem()
    mean = values.mean()
    lower = mean - margin if values.min() < 0 else max(mean - margin, 0.0)
    upper = min(mean + margin, 1.0) if survey.transform == "logit" else mean + margin
    return pd.Series({"estimate": mean, "sd": values.sem(), "lower": lower, "upper": upper})


def _effect_on_mean(means: pd.DataFrame, fit: Fit) -> str:
    ours, kriged = means.loc[fit.method], means["estimate"][BASELINE]
    gap = kriged - ours["estimate"]
    if abs(gap) < ours["sd"] / 4:
        return "Kriging gives nearly the same regional mean as this fit."
    size = fit.survey.with_units(number_text(abs(gap), digits=2))
    if means["lower"].min() > 0 and abs(gap) > NOTABLE_SHARE * ours["estimate"]:
        size += f" ({abs(gap) / ours['estimate']:.0%})"
    reach = "within" if ours["lower"] <= kriged <= ours["upper"] else "outside"
    side = "higher" if gap > 0 else "lower"
    return f"Kriging puts the regional mean {size} {side} than this fit does, which is {reach} this fit's interval."


def _noise_caveat(fit: Fit, means: pd.DataFrame) -> list[str]:
    """The mean of noisy measurements is not the back-transformed signal, so the rows are not quite like for like."""
    scale, mean = fit.survey.model_scale, means["estimate"][fit.method]
    if not scale.name or mean <= 0 or fit.posterior.components[0].scatter:
        return [WITHOUT_NUGGET]
    noise = np.asarray(fit.parameters["estimate"]["tau2"] + 1e-300)
    lift = float(scale.moments(scale.forward(np.asarray(mean)), noise)[0]) / mean - 1
    lifts = f" On the {scale.name} scale, it lifts the mean of raw samples by about {lift:.0%}."
    return [WITHOUT_NUGGET + (lifts if lift > NOTABLE_SHARE else "")]
