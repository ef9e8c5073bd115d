"""The regional mean of skewed real fields, on the path that a user takes who chooses nothing."""

import numpy as np
import pandas as pd

from validation import skewed_trials
from validation.pieces import Section, named, number, table
from validation.real_fields import IGNORABLE
from validation.skewed_trials import DECLUSTERING, FIELDS, FORMS, MEAN_COUNT, METHODS, NOISE, SITES

HEADING = "Skewed fields, on their own scale"
SURVEY = ["field", "design", "form"]
# An estimate at or below zero, as of a magnetic anomaly, counts as this share of the truth.
LEAST_RATIO = 0.05
SOURCES = (DECLUSTERING, *METHODS[::-1])


def scores(found: pd.DataFrame) -> pd.DataFrame:
    """A row for each method. A withheld mean has no error, and does not cover."""
    ratio = (found["estimate"] / found["truth"]).clip(lower=LEAST_RATIO)
    each = found.assign(
        squared=np.log(ratio) ** 2,
        ratio=ratio,
        covered=(found["lower"] <= found["truth"]) & (found["truth"] <= found["upper"]),
        withheld=found["estimate"].isna(),
    )
    by_method = each.groupby("method")
    return pd.DataFrame(
        {
            "surveys": by_method.size(),
            "error": by_method["squared"].mean() ** 0.5,
            "highest": by_method["ratio"].max(),
            "lowest": by_method["ratio"].min(),
            "covered": by_method["covered"].mean(),
            "withheld": by_method["withheld"].mean(),
        }
    )


def _rows(title: str, found: pd.DataFrame) -> list[list[str]]:
    rows = []
    for method, row in scores(found).loc[list(SOURCES)].iterrows():
        is_first = method == DECLUSTERING
        shares = ["", ""] if is_first else [f"{row['covered']:.0%}", f"{row['withheld']:.1%}"]
        names = [f"{title} ({row['surveys']:.0f})", "Polygon declustering"] if is_first else ["", named(method)]
        rows.append([*names, number(row["error"]), f"{number(row['lowest'])} to {number(row['highest'], 1)}", *shares])
    return rows


def _shortfalls(found: pd.DataFrame, is_ignorable: pd.Series) -> list[str]:
    ignorable, judged, every = scores(found[is_ignorable]), scores(found[~is_ignorable]), scores(found)
    ratios = found[is_ignorable].eval("ratio = estimate / truth").pivot(index=SURVEY, columns="method", values="ratio")
    seconds = found.loc[found["method"] == "robust", "seconds"]
    goals = {
        "`robust` has over 0.6 of declustering's error under judgement": (
            judged["error"]["robust"] <= 0.6 * judged["error"][DECLUSTERING]
        ),
        "`robust` covers under 90%": every["covered"]["robust"] >= 0.9,
        "a fit by `robust` takes over five times the median": seconds.max() <= 5 * seconds.median(),
    }
    for method in METHODS:
        is_too_high = (ratios[method] > 3) & (ratios[DECLUSTERING] <= 3)
        goals |= {
            f"`{method}` has over 1.1 times declustering's error without preference": (
                ignorable["error"][method] <= 1.1 * ignorable["error"][DECLUSTERING]
            ),
            f"`{method}` is over 3 times the truth without preference, where declustering is not": not is_too_high.any(),
            f"`{method}` withholds over 3%": every["withheld"][method] <= 0.03,
        }
    return [f"On skewed fields, {goal}." for goal, is_met in goals.items() if not is_met]


def section() -> Section:
    found = skewed_trials.results()
    is_ignorable = found["design"].isin(IGNORABLE)
    main_rows = [
        *_rows("No preference", found[is_ignorable]),
        *_rows("By judgement", found[~is_ignorable]),
        *_rows("All", found),
    ]

    def errors(part: pd.DataFrame) -> str:
        return ", ".join(map(number, scores(part)["error"][list(SOURCES)]))

    parts = [
        [
            label.capitalize() if by == "form" else f"`{label}`",
            errors(part[is_ignorable[part.index]]),
            errors(part[~is_ignorable[part.index]]),
            f"{scores(part)['covered']['robust']:.0%}",
        ]
        for by in ("form", "field")
        for label, part in found.groupby(by, sort=False)
    ]
    seconds, missed = found.loc[found["method"] == "robust", "seconds"], _shortfalls(found, is_ignorable)
    text = f"""\
## {HEADING}

Each of {len(FIELDS)} fields is sampled at {SITES} sites in the nine ways above, and recorded in {len(FORMS)} forms. Measurements have a relative error of
{NOISE:.0%}, and counts average {MEAN_COUNT} over the region. The table goes to `read_survey` and `fit` with nothing chosen. "No preference" is
{", ".join(f"`{each}`" for each in IGNORABLE)}. The error is the root mean square of log(estimate / truth). Declustering takes non-detects as half the limit.

{table(["Surveys", "Method", "Error", "Estimate over truth", "Covered", "Withheld"], main_rows)}

The errors below are of declustering, `kriging` and `robust`, in that order.

{table(["Values", "No preference", "By judgement", "`robust` covers"], parts)}

The slowest fit by `robust`, with its mean, took {number(seconds.max() / seconds.median(), 1)} times the median's CPU time.
"""
    return Section(text, tuple(missed))
