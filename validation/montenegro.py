"""Silva and Montenegro: Table 2, and their comparison of estimators."""

import psdash
from validation.pieces import LAPLACE, Section, figures, fitted, named, number, studied, table

FIELD = {"mu": 4, "tau2": 0.1, "sigma2": 1.5, "phi": 0.15}
SETUP = {**FIELD, "link": "log", "grid": 50}
SURVEYS, ESTIMATED_SURVEYS = 30, 12
# By beta: the MAE and the RMSE of S | X, Y, and then of kriging.
PUBLISHED = {
    0: ((0.635, 0.826), (0.583, 0.754)),
    1: ((0.613, 0.793), (0.744, 0.971)),
    2: ((0.623, 0.817), (1.007, 1.279)),
}
SNAPPED = {"grid": 15, "snap": True}
ESTIMATORS = {
    "mcla as published": {"method": "mcla", "proposal": "conditional", **SNAPPED},
    "laplace": {**SNAPPED, **LAPLACE},
    "mcla": SNAPPED,
    "mcem": SNAPPED,
    "saem": SNAPPED,
    "laplace, defaults": {"method": "laplace", **LAPLACE},
    "kriging": {},
}


def predictions(beta: int) -> psdash.Study:
    methods = {"laplace": {"fixed": FIELD | {"beta": beta}, "grid": 30}, "kriging": {"fixed": FIELD}}
    return studied(f"montenegro-{beta}", methods, SURVEYS, beta=beta, **SETUP)


def estimates() -> psdash.Study:
    return studied("montenegro-estimators", ESTIMATORS, ESTIMATED_SURVEYS, beta=2, **SETUP)


def section() -> Section:
    rows = []
    for beta, published in PUBLISHED.items():
        fits = predictions(beta).replicates
        for label, theirs in zip(("laplace", "kriging"), published, strict=True):
            own = [fits[name][fits["method"] == label] for name in ("mae", "rmse")]
            ours = [f"{number(each.mean())} ({number(each.min())} to {number(each.max())})" for each in own]
            rows.append([beta, named(label), ours[0], theirs[0], ours[1], theirs[1]])
    study, names = estimates(), ["mu", "tau2", "sigma2", "phi", "beta"]
    medians, summary = study.parameters()["median"].unstack(), study.summary()
    estimated = [["The truth", "", *(number((FIELD | {"beta": 2})[name]) for name in names), ""]]
    for label, row in summary.iterrows():
        own = [number(value).replace("nan", "") for value in medians.loc[label, names]]
        estimated.append([named(label), fitted(row), *own, *figures(row, "rmse")])
    return Section(f"""\
## Silva and Montenegro

Their Table 2 scores the field given the sites and the values, beside kriging, on one survey for each `beta`. We take the
parameters as known, which is our reading of it, and give the mean and the range over {SURVEYS} surveys.

{table(["`beta`", "Method", "Our MAE", "Theirs", "Our RMSE", "Theirs"], rows)}

With no preference the two predictors are the same: ours agree, and theirs differ by their Monte Carlo error.

Their comparison of estimators has `beta` 2, and sites snapped to a grid, here of 15 × 15. These are the medians of our
estimates.

{table(["Method", "Surveys", *(f"`{name}`" for name in names), "Map RMSE"], estimated)}

They rank the four estimators; ours agree, since all maximise one likelihood. The coarse grid matters more: see the defaults.
""")
