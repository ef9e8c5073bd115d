"""How often the intervals of an area, a total and a change hold the truth, and whether the suggested scale is fair."""

from itertools import product

import pandas as pd

from validation.answer_trials import SITES, Pair, scored_at_random, scored_pair
from validation.field_trials import FIELDS
from validation.pieces import Section, named, number, resumed, table
from validation.site_designs import USUAL

HEADING = "Areas, totals and changes"
QUANTITIES = {"area": "Area above the limit", "total": "Total", "change": "Change"}
PAIRS, AT_RANDOM, LEAST_COVERAGE = 50, 50, 0.9
SKEWED = ("rain_storm", "bci_slope")
# Each simulated case, and whether it must reach `LEAST_COVERAGE`.
CASES = {
    ("kriging", "random"): True,
    ("robust", "random"): True,
    ("kriging", "preferential"): False,
    ("robust", "preferential"): True,
}
TEXT = """\
## {heading}

How often the 95% intervals hold the truth, from surveys of {sites} sites. The limit is the true field's 80th percentile.
A change is between two surveys, so there are half as many.

**Simulated**: lognormal fields, fitted on the log scale, with {surveys} surveys for each row. Each has a field of its own.

{simulated}

**Real**: the five fields and nine designs above, read with the suggested transform. Each field is surveyed twice by each
design, so the true change is zero.

{real}

**The suggested transform** on the two skewed fields as they were measured: the bias of `kriging` over {at_random} surveys at
random, with its standard error.

{fair}
"""


def _coverage(rows: pd.DataFrame) -> pd.Series:
    return rows["truth"].between(rows["lower"], rows["upper"]).groupby(rows["quantity"]).mean()[list(QUANTITIES)]


def _simulated() -> tuple[str, list[str]]:
    pairs = (Pair("", design, repeat, method) for repeat in range(PAIRS) for method, design in CASES)
    found, lines, shortfalls = resumed("answers", scored_pair, pairs), [], []
    for (method, design), is_held in CASES.items():
        coverage = _coverage(found[(found["method"] == method) & (found["design"] == design)])
        lines.append([named(method), design.capitalize(), *coverage.map("{:.0%}".format)])
        low = coverage[coverage < LEAST_COVERAGE] if is_held else {}
        shortfalls += [f"{method} covers the {name} in {share:.0%} of {design} surveys" for name, share in low.items()]
    return table(["Method", "Sites", *QUANTITIES.values()], lines), shortfalls


def _real() -> str:
    pairs = (Pair(field, design, 0, method) for field, design, method in product(FIELDS, USUAL, ("kriging", "robust")))
    found, lines = resumed("answers", scored_pair, pairs), []
    by_judgement = found["design"].map(lambda design: USUAL[design][2] == "by-judgement")
    for (judged, method), rows in found.groupby([by_judgement, "method"]):
        designs = "The other six" if judged else "`random`, `towns`, `infill`"
        lines.append(
            [named(method), designs, (rows["quantity"] == "area").sum(), *_coverage(rows).map("{:.0%}".format)]
        )
    return table(["Method", "Designs", "Surveys", *QUANTITIES.values()], lines)


def _fair() -> tuple[str, list[str]]:
    found, lines, shortfalls = resumed("suggested", scored_at_random, product(SKEWED, range(AT_RANDOM))), [], []
    for field, rows in found.groupby("field"):
        bias, error = rows[["mean", "share"]].mean(), rows[["mean", "share"]].sem()
        chosen = ", ".join(f"{name} {count}" for name, count in rows["transform"].value_counts().items())
        lines.append(
            [f"`{field}`", chosen, *(f"{number(bias[name], 4)} ± {number(error[name], 4)}" for name in bias.index)]
        )
        shortfalls += [f"The {name} of {field} is biased" for name in bias.index if abs(bias[name]) > 2 * error[name]]
    return table(["Field", "Suggested", "Mean, in sds of the field", "Share above the limit"], lines), shortfalls


def section() -> Section:
    (fair, biases), real, (simulated, misses) = _fair(), _real(), _simulated()
    counts = {"sites": SITES, "surveys": 2 * PAIRS, "at_random": AT_RANDOM}
    return Section(
        TEXT.format(heading=HEADING, simulated=simulated, real=real, fair=fair, **counts), (*misses, *biases)
    )
