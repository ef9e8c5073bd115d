"""Silva and Gamerman, section 3."""

import psdash
from validation.pieces import SHORT_CHAINS, Section, figures, named, number, studied, table

TRUTH = {"n": 75, "mu": 4, "tau2": 0.1, "sigma2": 3, "phi": 0.15}
SURVEYS = 10
PUBLISHED_PRIORS = {**SHORT_CHAINS, "priors": "published"}


def studies() -> dict[str, psdash.Study]:
    methods = {"exact": PUBLISHED_PRIORS, "bayes-kriging": PUBLISHED_PRIORS}
    discrete = {"discrete": {**PUBLISHED_PRIORS, "grid": 15, "snap": True}}
    return {
        "With": studied("gamerman-with", methods | discrete, SURVEYS, beta=2, **TRUTH),
        "Without": studied("gamerman-without", methods, SURVEYS, design="random", **TRUTH),
    }


def section() -> Section:
    found, rows = studies(), []
    for case, study in found.items():
        estimates, errors = study.parameters()["mean"], study.replicates.groupby("method")["mae"].mean()
        for label, row in study.summary().iterrows():
            own = [
                number(estimates[label][name]) if name in estimates[label] else "" for name in ("mu", "sigma2", "beta")
            ]
            rows.append([case, named(label), *own, number(errors[label]), *figures(row, "coverage", "power")])
    fits, estimates = found["With"].replicates, found["With"].records
    errors = fits.pivot(index="survey", columns="method", values="mae")
    wins = {other: int((errors["exact"] < errors[other]).sum()) for other in ("bayes-kriging", "discrete")}
    too_high = sum(each["parameters"]["mu"][0] > TRUTH["mu"] for each in estimates if each["method"] == "bayes-kriging")
    betas = [each["parameters"]["beta"][0] for each in estimates if each["method"] == "exact"]
    claims = [
        [
            "`beta` is positive in all ten, and too low in half",
            f"Positive in {sum(each > 0 for each in betas)}, and below 2 in {sum(each < 2 for each in betas)}",
        ],
        ["Ignoring preference puts `mu` too high in all ten", f"In {too_high}"],
        [
            "The exact model predicts better than one that ignores preference",
            f"In {wins['bayes-kriging']} of {SURVEYS}",
        ],
        ["It mostly predicts better than the discrete model", f"In {wins['discrete']} of {SURVEYS}"],
        ["Without preference, `beta` is near zero and little is lost", "See the last two rows above"],
    ]
    return Section(f"""\
## Silva and Gamerman

Their section 3 has ten surveys with preference (probit link, `beta` 2, `mu` 4, `sigma2` 3) and ten without, under the
published priors. Their discrete model has 15 × 15 cells, with the sites snapped to them. Ours have 75 sites, the mean of
their Poisson number, and are scored on the signal, where they score noisy values.

{table(["Preference", "Method", "Mean `mu`", "Mean `sigma2`", "Mean `beta`", "Map MAE", "Map covered", "Preference found"], rows)}

They report these results as plots, so we set ours beside their words.

{table(["They find", "We find"], claims)}

`beta` comes out low because its published prior, Normal(0, 1), puts the truth two sd out.
""")
