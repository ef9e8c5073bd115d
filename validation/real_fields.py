"""Every method on real fields, which follow nobody's model, sampled in the ways that people use."""

import pandas as pd

from psdash.core.methods.table import METHODS
from validation.field_trials import DESIGNS, FIELDS, MOSTLY_NUGGET, RAW, TOLD, results, trials
from validation.further_designs import FURTHER
from validation.pieces import Section, named, number, table
from validation.site_designs import NOISE, USUAL

PAIR = ("robust", "kriging")
IGNORABLE = ("random", "towns", "infill")
# What a miss costs in the interval score of a 95% interval (Gneiting and Raftery, 2007).
PENALTY = 40
FEWEST_FOR_WORST_DESIGN = 90
COLUMNS = ["Surveys", "RMSE of the mean", "Over kriging's", "Mean covered", "In its worst design", "Interval score"]
COLUMNS += ["Map RMSE, over kriging's"]


def scores(found: pd.DataFrame) -> pd.DataFrame:
    """A row for each method. Ratios are to kriging on the very surveys that the method fitted."""
    survey = ["field", "design", "sites", "variant", "repeat"]
    missed_by = found["lower"].clip(lower=0) - found["upper"].clip(upper=0)
    each = found.assign(
        squared=found["estimate"] ** 2,
        covered=missed_by == 0,
        score=found["upper"] - found["lower"] + PENALTY * missed_by,
    )
    kriged = each[each["method"] == "kriging"].set_index(survey)[["squared", "score", "map"]]
    by_method = each.join(kriged, on=survey, rsuffix="_kriged").groupby("method")
    means = by_method.mean(numeric_only=True)
    return pd.DataFrame(
        {
            "surveys": by_method.size(),
            "rmse": means["squared"] ** 0.5,
            "rmse_ratio": (means["squared"] / means["squared_kriged"]) ** 0.5,
            "covered": means["covered"],
            "worst": each.groupby(["method", "design"])["covered"].mean().groupby("method").min(),
            "score": means["score"],
            "score_ratio": means["score"] / means["score_kriged"],
            "map_ratio": means["map"] / means["map_kriged"],
        }
    )


def _cells(row: pd.Series) -> list[str]:
    of_map = "" if pd.isna(row["map_ratio"]) else number(row["map_ratio"])
    worst = f"{row['worst']:.0%}" if row["surveys"] >= FEWEST_FOR_WORST_DESIGN else ""
    figures = number(row["rmse"]), number(row["rmse_ratio"]), f"{row['covered']:.0%}", worst
    return [f"{row['surveys']:.0f}", *figures, number(row["score"], 1), of_map]


def _by_design(found: pd.DataFrame) -> str:
    rows = []
    for design, part in found.groupby("design", sort=False):
        ours, told, kriged = (scores(part).loc[method] for method in ("robust", TOLD, "kriging"))
        errors = [number(each["rmse"]) for each in (kriged, ours, told)]
        covered = [f"{each['covered']:.0%}" for each in (kriged, ours, told)]
        maps = [number(each["map_ratio"]) for each in (ours, told)]
        rows.append([f"`{design}`", DESIGNS[design][1], *map(", ".join, (errors, covered, maps))])
    return table(["Design", "The sites", "RMSE of the mean", "Mean covered", "Map RMSE, over kriging's"], rows)


def _missed_bars(title: str, row: pd.Series, has_all_bars: bool) -> list[str]:
    bars = {"coverage of 85%": row["covered"] >= 0.85}
    if has_all_bars:
        bars = {
            "RMSE of 0.68 of kriging's": row["rmse_ratio"] <= 0.68,
            "coverage of 90%": row["covered"] >= 0.9,
            "coverage of 70% in every design": row["worst"] >= 0.7,
            "interval score of a quarter of kriging's": row["score_ratio"] <= 0.25,
            "map RMSE of 0.95 of kriging's": row["map_ratio"] <= 0.95,
        }
    return [f"{title}: `robust` misses the bar of {bar}." for bar, is_met in bars.items() if not is_met]


def _missed_where_ignorable(found: pd.DataFrame) -> list[str]:
    ratios = {design: scores(found[found["design"] == design])["map_ratio"] for design in IGNORABLE}
    return [
        f"Under `{design}`, the map RMSE of {named(method)} is over {most} of kriging's."
        for design in IGNORABLE
        for method, most in (("robust", 1.1), (TOLD, 1.02))
        if ratios[design][method] > most
    ]


def section() -> Section:
    usual, further = results(trials(PAIR, 6)), results(trials(PAIR, 3, FURTHER))
    variants = {
        "50 sites": results(trials(PAIR, 2, sites=50)),
        "400 sites": results(trials(PAIR, 1, sites=400)),
        "A ragged outline": results(trials(PAIR, 1, variant="outline")),
        "Low values favoured": results(trials(PAIR, 1, variant="low")),
        "Wheat, nearly all nugget": results(trials(PAIR, 2, fields=[MOSTLY_NUGGET])),
    }
    others = [name for name in METHODS if name not in (*PAIR, "laplace")]
    # The slow methods fit a part of one repeat. Every fifth survey takes in each design once.
    of_others = [trial for method in others for trial in list(trials([method], 1))[:: 2 if method == "exact" else 5]]
    every = scores(pd.concat([usual, results(trials(["laplace"], 2)), results(of_others)]))
    order = ["robust", TOLD, RAW, "kriging", "laplace", *others]
    main_rows = [
        [method.capitalize() if method == RAW else named(method), *_cells(every.loc[method])] for method in order
    ]
    variant_rows = [
        [title if method == "robust" else "", named(method), *_cells(scores(found).loc[method])]
        for title, found in ({"Further designs": further} | variants).items()
        for method in PAIR
    ]

    missed = _missed_bars("The nine designs", every.loc["robust"], True) + _missed_where_ignorable(usual)
    missed += _missed_bars("Further designs", scores(further).loc["robust"], True)
    for title in ("50 sites", "400 sites"):
        missed += _missed_bars(title, scores(variants[title]).loc["robust"], False)
    text = f"""\
## Real fields

Each survey takes 100 sites from one of {len(FIELDS)} [real fields](development.md#what-the-tests-need) that are known everywhere, in one of {len(USUAL)} ways, with
noise of {NOISE} sd. Errors are in sds of the field. The interval score is the interval's width, plus {PENALTY} times the distance
by which it misses. No method is told how the sites were chosen, but for "{named(TOLD)}", which has the true answer.
Ratios are to kriging on the same surveys. With under {FEWEST_FOR_WORST_DESIGN} surveys the figures are rough, and the worst design is left out.

{table(["Method", *COLUMNS], main_rows)}

### By design

The figures are for `kriging`, `robust` and {named(TOLD)}, in that order.

{_by_design(usual)}

### Other sizes, outlines and designs

{table(["Surveys with", "Method", *COLUMNS], variant_rows)}

`robust` was fixed before it was scored on any real field, or under any of the further designs.

{_by_design(further)}

{" ".join(missed) or "`robust` meets every bar that `validation/real_fields.py` sets."}
"""
    return Section(text, tuple(missed))
