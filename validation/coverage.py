"""Every method on surveys from its own model, under no, moderate and strong preference."""

import math
from typing import Any

import pandas as pd

from validation.pieces import LAPLACE, SHORT_CHAINS, SHORT_JOINT_CHAINS, Section, figures, fitted, named, studied, table

QUICK_SURVEYS = 100
# beta or, with two fields, a; and the number of surveys for the slower methods.
LEVELS = {"None": (0, 0, 15), "Moderate": (0.75, 0.5, 15), "Strong": (1.5, 1, 30)}
LEAST_FOR_THE_MEAN, MAP_RANGE = 0.88, (0.9, 0.98)
BASELINES = ("kriging", "bayes-kriging")
COLUMNS = ("bias", "rmse", "coverage", "mean_rmse", "mean_coverage", "power")
TITLES = ("Bias", "Map RMSE", "Map covered", "RMSE of the mean", "Mean covered", "Preference found")


def studies_of(level: str) -> list[tuple[str, pd.DataFrame]]:
    """Summaries, each with its truth."""
    beta, a, few = LEVELS[level]
    log, two = {"link": "log", "beta": beta}, {"link": "two-field", "a": a, "sigma2": 1}
    slow_log: dict[str, Any] = {"mcla": {}, "mcem": {}, "saem": {}}
    if level == "Strong":
        slow_log["discrete, log link"] = {"method": "discrete", "link": "log", **SHORT_JOINT_CHAINS}
    plans: list[tuple[str, dict[str, Any], dict[str, Any], int]] = [
        ("Log", log, {"laplace": LAPLACE, "kriging": {}}, QUICK_SURVEYS),
        ("Probit", {"beta": beta}, dict.fromkeys(("exact", "discrete", "bayes-kriging"), SHORT_CHAINS), 2 * few),
        ("Two fields", two, {"two-field": SHORT_JOINT_CHAINS, "plug-in": {}, "kriging": {}}, few),
        ("Log", log, slow_log, few),
    ]
    found = [
        (truth, studied(f"{truth}-{level}".lower().replace(" ", "-"), methods, surveys, **scenario).summary())
        for truth, scenario, methods, surveys in plans
    ]
    return [found[0], found[3], found[1], found[2]]


def shortfalls(label: str, row: pd.Series) -> list[str]:
    """`laplace` must cover enough outright, and a slower method within two Monte Carlo standard errors."""
    errors = 0 if label == "laplace" else 2
    of_mean = errors * math.sqrt(LEAST_FOR_THE_MEAN * (1 - LEAST_FOR_THE_MEAN) / row["fitted"])
    of_map = errors * row["coverage_se"]
    missed = {
        "covers the regional mean too seldom": row["mean_coverage"] < LEAST_FOR_THE_MEAN - of_mean,
        "covers too little or too much of the map": not MAP_RANGE[0] - of_map
        <= row["coverage"]
        <= MAP_RANGE[1] + of_map,
        "failed on some surveys": row["failed"] > 0,
    }
    return [f"`{label}` {what}." for what, is_missed in missed.items() if is_missed]


def section() -> Section:
    found = {
        level: [(truth, *pair) for truth, each in studies_of(level) for pair in each.iterrows()] for level in LEVELS
    }
    extreme = studied("log-extreme", {"laplace": LAPLACE, "kriging": {}}, QUICK_SURVEYS, link="log", beta=2).summary()
    found["Extreme"] = [("Log", *pair) for pair in extreme.iterrows()]
    tables = {
        level: table(
            ["Truth", "Method", "Surveys", *TITLES],
            [[truth, named(label), fitted(row), *figures(row, *COLUMNS)] for truth, label, row in rows],
        )
        for level, rows in found.items()
    }
    judged = [(label, row) for _, label, row in found["Strong"] if label not in BASELINES]
    missed = tuple(text for label, row in judged for text in shortfalls(label, row))
    text = f"""\
## Every method, on its own model

Each survey has 100 sites on the unit square, with `mu` 4, `tau2` 0.1, `sigma2` 1.5 and `phi` 0.15. With two fields, each has
variance 1. Settings are the defaults, but for the samplers' short chains. The bias is the map's, and that of the regional
mean differs only by rounding and by where the map is scored.

### No preference

Here "Preference found" counts false alarms.

{tables["None"]}

### Moderate preference

`beta` is {LEVELS["Moderate"][0]}, or `a` is {LEVELS["Moderate"][1]}.

{tables["Moderate"]}

### Strong preference

`beta` is {LEVELS["Strong"][0]}, or `a` is {LEVELS["Strong"][1]}. Under the log link, sampling is then 39 times as dense at +1 sd of the field as at
−1 sd; under the probit link, 14 times.

{tables["Strong"]}

Under strong preference, read a 95% interval as about 90%. The probit samplers also stop a little short of the whole
correction. A likely cause is that 100 sites say little of `beta`, so that its prior pulls it towards zero. `plug-in` takes
its density as known, and overcorrects.

### Beyond that

With `beta` 2 under the log link, the density ratio is 130.

{tables["Extreme"]}
"""
    return Section(text, missed)
