"""Counts, shares, amounts and censored values: simulated preferential surveys, and a real field with many zeros."""

from typing import Any

import numpy as np
import pandas as pd

from validation import family_trials as trials
from validation.pieces import LAPLACE, Section, figures, fitted, number, resumed, studied, table
from validation.site_designs import USUAL

HEADING = "Counts, shares, amounts and censored values"
SURVEYS, CENSORED_SURVEYS, RAIN_REPEATS = 60, 200, 6
TRUTH = {"n": 150, "link": "log", "beta": 1.5, "sigma2": 1.0, "tau2": 0.05}
FAMILIES: dict[str, dict[str, Any]] = {
    "Poisson": {"family": "poisson", "mu": 0.5},
    "Negative binomial": {"family": "negative-binomial", "mu": 1.0},
    "Binomial, 20 trials": {"family": "binomial", "mu": -1.5, "effort": 20},
    "Presence": {"family": "presence", "mu": -1.0},
    "Gamma": {"family": "gamma", "mu": 1.0},
    "Tweedie": {"family": "tweedie", "mu": 0.0},
    "Censored": {"mu": 4.0, "detection_limit": 4.8},
}
MOST_OF_KRIGINGS_ERROR, LEAST_COVERED = 0.7, 0.88
RULE_NAMES = {"uncensored": "Nothing hidden", "censored": "Censored", "half": "Half the limit", "limit": "The limit"}


def simulated() -> Section:
    rows, missed = [], []
    for label, scenario in FAMILIES.items():
        name = f"family-{scenario.get('family', 'censored')}"
        summary = studied(name, {"laplace": LAPLACE, "kriging": {}}, SURVEYS, **TRUTH, **scenario).summary()
        ours, kriged = summary.loc["laplace"], summary.loc["kriging"]
        ratio = ours["mean_rmse"] / kriged["mean_rmse"]
        covered = *figures(ours, "mean_coverage"), *figures(kriged, "mean_coverage"), *figures(ours, "coverage")
        rows.append([label, scenario["mu"], fitted(ours), number(ratio), *covered])
        if ratio > MOST_OF_KRIGINGS_ERROR or ours["mean_coverage"] < LEAST_COVERED or ours["failed"]:
            missed.append(f"{label}: `laplace` errs too much, covers too seldom or failed on some surveys.")
    header = [
        "Family",
        "`mu`",
        "Surveys",
        "RMSE of the mean, over kriging's",
        "Mean covered",
        "By kriging",
        "Map covered",
    ]
    text = f"""\
### Preferential surveys

Each has {TRUTH["n"]} sites under the log link, with `beta` {TRUTH["beta"]}, `sigma2` {TRUTH["sigma2"]:g}, `tau2` {TRUTH["tau2"]} and `phi` 0.15. They are fitted by
`laplace` and by `kriging`, both with the true family, and scored in the values' own units.

{table(header, rows).replace(" -1", " −1")}
"""
    return Section(text, tuple(missed))


def censoring() -> Section:
    found = resumed("censoring", trials.censored_estimates, [(seed,) for seed in range(CENSORED_SURVEYS)])
    variance = trials.CENSORED_TRUTH["sigma2"] + trials.CENSORED_TRUTH["tau2"]
    errors = found.assign(variance=found["variance"] - variance).groupby("rule", sort=False)
    means, sems = errors.mean(), errors.sem()
    rows = [
        [RULE_NAMES[rule], *(f"{number(means[name][rule], 3)} ± {sems[name][rule]:.3f}" for name in means)]
        for rule in means.index
    ]
    gaps = (means.loc["censored"] - means.loc["uncensored"]).abs()
    missed = ("The censored fit is biased.",) * bool((gaps > 2 * sems.loc["censored"]).any())
    text = f"""\
### Below the limit

{CENSORED_SURVEYS} lognormal fields are measured at {trials.CENSORED_SITES} random sites, and the lowest {trials.CENSORED_SHARE:.0%} are reported as below a limit. `kriging`
fits the logs, whose variance, `sigma2` plus `tau2`, is {variance:g}. Maximum likelihood puts a variance a little low even with
nothing hidden, so that row is the one to match.

{table(["Values below the limit", "Bias of the regional mean", "Bias of the variance"], rows)}
"""
    return Section(text, missed)


def rain_scores(found: pd.DataFrame) -> pd.Series:
    """The interval score is the width, plus 40 times any miss. The true total is 1."""
    misses = np.maximum(found["lower"] - 1, 0) + np.maximum(1 - found["upper"], 0)
    scores = {
        "RMSE": np.sqrt(np.mean((found["estimate"] - 1) ** 2)),
        "Interval score": np.mean(found["upper"] - found["lower"] + 40 * misses),
        "Covered": np.mean(misses == 0),
    }
    return pd.Series(scores)


def rain() -> Section:
    methods = "robust", "kriging"
    wanted = [trials.RainTrial(each, repeat, m) for repeat in range(RAIN_REPEATS) for each in USUAL for m in methods]
    found = resumed("rain", trials.rain_total, wanted)
    groups = {design: found[found["design"] == design] for design in USUAL} | {"**All nine**": found}
    scores = {label: [rain_scores(rows[rows["method"] == m]) for m in methods] for label, rows in groups.items()}
    rows = [
        [
            label,
            *(
                f"{each[name]:.0%}" if name == "Covered" else number(each[name])
                for name in pair[0].index
                for each in pair
            ),
        ]
        for label, pair in scores.items()
    ]
    ours, kriged = scores["**All nine**"]
    missed = tuple(
        f"On the rain, `robust` does not beat kriging in {name}."
        for name in ("RMSE", "Interval score")
        if ours[name] >= kriged[name]
    )
    header = ["Design", *(f"{name}, `{method}`" for name in ours.index for method in methods)]
    text = f"""\
### An hour's rain

`{trials.RAIN}` is 45% zeros, in curved bands. Each of the [nine designs](#real-fields) places {trials.RAIN_SITES} gauges on it, {RAIN_REPEATS} times, and
both methods use the Tweedie family. Scores are of the total, as shares of the true one.

{table(header, rows)}
{"".join(f"{chr(10)}{each}{chr(10)}" for each in missed)}"""
    return Section(text, missed)


def section() -> Section:
    parts = simulated(), censoring(), rain()
    text = "\n".join([f"## {HEADING}\n", *(part.text for part in parts)])
    return Section(text, tuple(each for part in parts for each in part.shortfalls))
