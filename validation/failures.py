"""Surveys that break the models' assumptions, and whether the checks notice."""

from collections import Counter
from typing import Any

import shapely

import psdash
from validation.pieces import LAPLACE, SHORT_CHAINS, SHORT_JOINT_CHAINS, Section, figures, fitted, named, studied, table

SURVEYS, SLOW_SURVEYS = 30, 15
QUICK: dict[str, Any] = {"laplace": LAPLACE, "plug-in": {}, "kriging": {}}
TWO_FIELD = {"two-field": SHORT_JOINT_CHAINS}
LOG = {"link": "log", "beta": 1}
# By name: the truth, and the slower methods.
CASES: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "stages": (LOG | {"design": "adaptive"}, {}),
    "boundary": (LOG | {"off_limits": shapely.box(0.65, 0, 1, 1)}, {}),
    "clustering": (LOG | {"design": "clustered"}, TWO_FIELD),
    "probit": ({"link": "probit", "beta": 2}, {}),
    "log": (LOG, {"exact": SHORT_CHAINS}),
}
TITLES = {
    "log": "Log link",
    "probit": "Probit link, `beta` 2",
    "boundary": "35% of the region out of reach",
    "clustering": "Clustered, unrelated to the values",
    "stages": "60% of sites added beside high readings",
}


def studies(case: str) -> list[psdash.Study]:
    truth, slow = CASES[case]
    sizes = [(QUICK, SURVEYS), (slow, SLOW_SURVEYS)] if slow else [(QUICK, SURVEYS)]
    return [studied(f"failure-{case}", methods, surveys, check_model=True, **truth) for methods, surveys in sizes]


def section() -> Section:
    found = {case: studies(case) for case in TITLES}
    rows = [
        [
            "" if position else TITLES[case],
            named(label),
            fitted(row),
            *figures(row, "bias", "rmse", "coverage", "mean_coverage"),
        ]
        for case in TITLES
        for position, (label, row) in enumerate(pair for study in found[case] for pair in study.summary().iterrows())
    ]
    noticed = []
    for case, title in TITLES.items():
        failed = found[case][0].replicates.query("method == 'laplace'")["failed_checks"].dropna()
        check, count = Counter(name for each in failed for name in each).most_common(1)[0]
        noticed.append([title, f"{failed.map(bool).mean():.0%}", f"{check} ({count / len(failed):.0%})"])
    return Section(f"""\
## Where the models fail

These surveys have 100 sites, and the field above. The link is the log, with `beta` 1, unless the row says otherwise. The
first case is sound for `laplace`, and has the wrong link for `exact`.

{table(["The truth", "Method", "Surveys", "Bias", "Map RMSE", "Map covered", "Mean covered"], rows)}

Whether `laplace` notices:

{table(["The truth", "Fits with a failed check", "The check that fails most often"], noticed)}

- **The wrong link** costs `laplace` much more than `exact`, and no check tells the links apart. The verdict of a log-link
  fit says so. `plug-in` smooths the sites too much to stand in for either.
- **A wrong boundary** turns kriging's bias into an opposite one. The data cannot tell ground that was out of reach from
  ground that was passed over, so a check points to any large stretch without sites, and asks you.
- **Unrelated clustering** makes a one-field fit confidently wrong, in either direction. `robust` and `two-field`
  allow for it.
- **Sites added beside high readings** look preferential, but kriging is already valid, and every correction does harm. A
  check finds the second round if the rows are in the order of sampling. `robust` can usually tell from the pattern alone.
""")
