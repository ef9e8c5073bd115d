"""A fit's findings in plain words."""

import html
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

from psdash.core.analysis.baseline import BASELINE, kriging_baseline
from psdash.core.analysis.checks.support import SUPPORT
from psdash.core.arrays import Array
from psdash.core.methods.table import recommended
from psdash.core.posterior.estimates import summary_theta
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.regional_mean import quadrature, regional_mean
from psdash.core.units import number_text

SAMPLES = "samples"
NOTABLE_SHARE = 0.02
NODES_FOR_SHARE_TIED = 300
NET_OF_COVARIATES = (
    "Preference here is for the field, which is what the covariates leave unexplained. Sites that follow a covariate "
    "of the mean do not bias the map."
)


@dataclass(frozen=True)
class Verdict:
    """A fit's findings in plain words, made by `verdict`.

    `favours` is "high", "low", "neither" where there is no evidence, or None where preference was not estimated.

    `density_ratio` is the sampling density at +1 sd of the field over that at -1 sd: its median and 95% interval.
    `means` has the regional mean from the raw samples, from kriging and from the fit; or the first alone, if a
    covariate has no layer.
    """

    headline: str
    favours: str | None
    density_ratio: tuple[float, float, float] | None
    means: pd.DataFrame
    findings: list[str]
    warnings: list[str]
    caveats: list[str]

    def mean_texts(self) -> dict[str, tuple[str, str]]:
        """Each source's regional mean and its interval, as text."""
        resolution = self.means["sd"].min()
        texts = self.means.map(number_text, resolution=resolution)
        return {source_label(name): (row.estimate, f"{row.lower} to {row.upper}") for name, row in texts.iterrows()}

    def __str__(self) -> str:
        means = [f"  {source:<26}{mean:>10}  ({interval})" for source, (mean, interval) in self.mean_texts().items()]
        warnings = [f"Check failed: {warning}" for warning in self.warnings]
        heading = "Regional mean, with 95% intervals:"
        return "\n".join([self.headline, *warnings, *self.findings, "", heading, *means, "", *self.caveats]).strip()

    def _repr_html_(self) -> str:
        def paragraphs(texts: list[str], style: str = "") -> str:
            return "".join(f"<p style='{style}'>{html.escape(text)}</p>" for text in texts)

        means = pd.DataFrame(self.mean_texts(), ["Regional mean", "95% interval"]).T.to_html()
        headline = paragraphs([self.headline], "font-size: 1.3em; font-weight: bold")
        failed = paragraphs([f"Check failed: {warning}" for warning in self.warnings], "font-weight: bold")
        return headline + failed + paragraphs(self.findings) + means + paragraphs(self.caveats, "opacity: 0.7")


def source_label(name: str) -> str:
    return {SAMPLES: "Raw samples", BASELINE: "Kriging"}.get(name, f"This fit ({name})")


def verdict(
    fit: Fit, baseline: Fit | None = None, on_progress: Callable[[float], None] = lambda share: None
) -> Verdict:
    """Whether the sites follow the values, how strongly, and what that does to the regional mean.

    `baseline` is the kriging fit to compare with; it is made if not given.
    """
    survey, values = fit.survey, fit.survey.table["value"]
    rows = {SAMPLES: _sample_mean(values)}
    no_map = survey.covariates.why_no_map
    for each in () if no_map else dict.fromkeys([baseline or kriging_baseline(fit), fit]):
        report = on_progress if each is fit else lambda share: on_progress(0)
        rows[each.method] = regional_mean(
            each.posterior, survey, survey.model_scale, False, each.settings["seed"], report
        )
    means = pd.DataFrame(rows).T

    headline, favours, ratio, findings = _preference(fit)
    findings += _share_tied(fit)
    if no_map or fit.method != BASELINE:
        findings.append(no_map or _effect_on_mean(means, fit.method))
    warnings = [check.advice for check in fit.findings if not check.passed]
    unconfirmed = favours in ("high", "low") and any(each.check == SUPPORT and not each.passed for each in fit.findings)
    if unconfirmed:
        headline = f"Sites are clustered, and may favour {favours} values"
    if others := len(warnings) - unconfirmed:
        headline += f"{';' if unconfirmed else ', but'} {'a check' if others == 1 else f'{others} checks'} failed"
    findings += fit.notes
    caveats: list[str] = []
    if favours in ("high", "low") and not unconfirmed:
        caveats += fit.model.sampling.caveats
    if ratio and (survey.covariates.mean_names or survey.covariates.sampling):
        caveats.append(NET_OF_COVARIATES)
    if not no_map:
        caveats += _noise_caveat(fit, means)
    return Verdict(headline, favours, ratio, means, findings, warnings, caveats)


def _sample_mean(values: pd.Series) -> pd.Series:
    margin = stats.t.ppf(0.975, len(values) - 1) * values.sem()
    mean = values.mean()
    return pd.Series({"estimate": mean, "sd": values.sem(), "lower": mean - margin, "upper": mean + margin})


def _preference(fit: Fit) -> tuple[str, str | None, tuple[float, float, float] | None, list[str]]:
    if fit.log_density_ratio is None:
        advice = f"'{fit.method}' assumes that the sites were chosen without regard to the values."
        if (better := recommended(fit.survey)) != BASELINE:
            advice += f" Run '{better}' to test."
        return "Preference was not tested", None, None, [advice]
    median, lower, upper = (float(each) for each in np.exp(np.quantile(fit.log_density_ratio, [0.5, 0.025, 0.975])))
    ratio = (median, lower, upper)
    favours, places = fit.favours, ["high (+1 sd)", "low (−1 sd)"]
    if median < 1:
        places.reverse()
        median, lower, upper = 1 / median, 1 / upper, 1 / lower
    denser = f"Sampling is {_times(median)} times as dense where the field is {places[0]} as where it is {places[1]}"
    if fit.assumed_preference is not None:
        return (
            "Preference was assumed, not tested",
            None,
            ratio,
            [f"{denser}, because {fit.model.sampling.preference} was fixed."],
        )
    finding = f"{denser}; 95% interval {_times(lower)} to {_times(upper)}."
    if favours == "neither":
        return "No evidence of preference", favours, ratio, [f"{finding} That includes 1, which is even sampling."]
    return f"Sites favour {favours} values", favours, ratio, [finding]


def shares_tied(fit: Fit) -> Array:
    """For each draw, the share of the variation in the region that follows the sites. Empty for most models."""
    draws = summary_theta(fit) | dict(fit.draws)
    region = partial(quadrature, fit.survey.region, NODES_FOR_SHARE_TIED)
    return fit.model.sampling.shares_tied(fit.model.covariance, draws, region)


def _share_tied(fit: Fit) -> list[str]:
    shares = shares_tied(fit)
    if not len(shares):
        return []
    median, lower, upper = np.quantile(shares, [0.5, 0.025, 0.975])
    return [f"{median:.0%} of the field's variation is tied to the sampling; 95% interval {lower:.0%} to {upper:.0%}."]


def _times(ratio: float) -> str:
    return "over 1,000" if ratio > 1000 else number_text(float(f"{ratio:.2g}"), digits=2)


def _effect_on_mean(means: pd.DataFrame, method: str) -> str:
    ours, kriged = means.loc[method], means["estimate"][BASELINE]
    gap = kriged - ours["estimate"]
    if abs(gap) < ours["sd"] / 4:
        return "Kriging gives nearly the same regional mean as this fit."
    size = number_text(abs(gap), digits=2)
    if means["lower"].min() > 0 and abs(gap) > NOTABLE_SHARE * ours["estimate"]:
        size += f" ({abs(gap) / ours['estimate']:.0%})"
    reach = "within" if ours["lower"] <= kriged <= ours["upper"] else "outside"
    side = "higher" if gap > 0 else "lower"
    return f"Kriging puts the regional mean {size} {side} than this fit does, which is {reach} this fit's interval."


def _noise_caveat(fit: Fit, means: pd.DataFrame) -> list[str]:
    """The mean of noisy measurements is not the back-transformed signal, so the rows are not quite like for like."""
    scale, mean = fit.survey.model_scale, means["estimate"][fit.method]
    if not scale.name or mean <= 0:
        return []
    noise = np.asarray(fit.parameters["estimate"]["tau2"] + 1e-300)
    lift = float(scale.moments(scale.forward(np.asarray(mean)), noise)[0]) / mean - 1
    caveat = (
        f"The fitted means are of the signal without measurement noise. On the {scale.name} scale, noise lifts "
        f"the mean of raw samples by about {lift:.0%}."
    )
    return [caveat] if lift > NOTABLE_SHARE else []
