"""`robust` on real fields, which follow nobody's model, sampled in the ways that people use."""

import pandas as pd

from validation.field_trials import (
    DESIGNS,
    FIELDS,
    MOSTLY_NUGGET,
    RAW,
    TOLD,
    WITHOUT_BIAS,
    WITHOUT_CLASSIFIER,
    WITHOUT_LINK,
    chance_of_rounds,
    results,
    trials,
)
from validation.further_designs import FURTHER
from validation.held_out_designs import HELD_OUT
from validation.outlines import THIN
from validation.pieces import Section, named, number, resumed, table
from validation.site_designs import NOISE, USUAL

PAIR = ("robust", "kriging")
IGNORABLE = ("random", "towns", "infill")
# What a miss costs in the interval score of a 95% interval (Gneiting and Raftery, 2007).
PENALTY = 40
JUDGED_ON_THIN_GROUND = ("mild", "strong", "saturating", "hunch")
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


def cells(row: pd.Series) -> list[str]:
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
        rows.append([f"`{design}`", DESIGNS[design][1], *map(", ".join, (errors, covered)), number(ours["map_ratio"])])
    return table(
        ["Design", "The sites", "RMSE of the mean", "Mean covered", "Map RMSE of `robust`, over kriging's"], rows
    )


def _shortfalls(title: str, found: pd.DataFrame, most_rmse: float, least_covered: float) -> list[str]:
    row = scores(found).loc["robust"]
    goals = {
        f"RMSE of {most_rmse} of kriging's": row["rmse_ratio"] <= most_rmse,
        f"coverage of {least_covered:.0%}": row["covered"] >= least_covered,
    }
    return [f"{title}: `robust` falls short of its goal: {goal}." for goal, is_met in goals.items() if not is_met]


def _missed_in_the_nine(found: pd.DataFrame) -> list[str]:
    row = scores(found).loc["robust"]
    goals = {
        "coverage of 70% in every design": row["worst"] >= 0.7,
        "interval score of a quarter of kriging's": row["score_ratio"] <= 0.25,
        "map RMSE of 0.95 of kriging's": row["map_ratio"] <= 0.95,
    }
    for design in IGNORABLE:
        ratio = scores(found[found["design"] == design])["map_ratio"]["robust"]
        goals[f"map RMSE of 1.1 of kriging's under `{design}`"] = ratio <= 1.1
    return [
        f"The nine designs: `robust` falls short of its goal: {goal}." for goal, is_met in goals.items() if not is_met
    ]


def _worse_when_told(found: pd.DataFrame) -> list[str]:
    errors = {design: scores(part)["rmse"] for design, part in found.groupby("design", sort=False)}
    return [
        f"Under `{design}`, the true answer raises the RMSE by over 10%."
        for design, rmse in errors.items()
        if rmse[TOLD] > 1.1 * rmse["robust"]
    ]


def _chances_of_rounds() -> pd.Series:
    """The mean chance of rounds that random sites are given, on a rectangle and on each thin outline."""
    wanted = (trial for variant in ("", *THIN) for trial in trials(["robust"], 12, ["random"], variant=variant))
    return resumed("rounds", chance_of_rounds, wanted).groupby("variant", sort=False)["rounds"].mean()


def section() -> Section:
    usual, further, held_out = (results(trials(PAIR, *each)) for each in ((6, USUAL), (3, FURTHER), (3, HELD_OUT)))
    thin = pd.concat([results(trials(PAIR, 1, JUDGED_ON_THIN_GROUND, variant=each)) for each in THIN])
    variants = {
        "Further designs": further,
        "Held-out designs": held_out,
        "Rivers, rings and archipelagos, by judgement": thin,
        "50 sites": results(trials(PAIR, 1, sites=50)),
        "400 sites": results(trials(PAIR, 1, sites=400)),
        "A ragged outline": results(trials(PAIR, 1, variant="outline")),
        "Low values favoured": results(trials(PAIR, 1, variant="low")),
        "Wheat, nearly all nugget": results(trials(PAIR, 2, fields=[MOSTLY_NUGGET])),
    }
    main_rows = [
        [method.capitalize() if method == RAW else named(method), *cells(scores(usual).loc[method])]
        for method in ("robust", TOLD, RAW, "kriging")
    ]
    variant_rows = [
        [title if method == "robust" else "", named(method), *cells(scores(found).loc[method])]
        for title, found in variants.items()
        for method in PAIR
    ]
    part_rows = [
        [named(method), *(_error_and_score(scores(found).loc[method]) for found in (usual, further, held_out, thin))]
        for method in ("robust", WITHOUT_LINK, WITHOUT_BIAS, WITHOUT_CLASSIFIER)
    ]
    rounds = ", ".join(f"{chance:.1%} on {variant or 'rectangle'}s" for variant, chance in _chances_of_rounds().items())

    missed = _shortfalls("The nine designs", usual, 0.62, 0.93) + _missed_in_the_nine(usual)
    missed += _shortfalls("Further designs", further, 0.8, 0.9) + _worse_when_told(further)
    missed += _shortfalls("Thin outlines", thin, 0.65, 0.88)
    for title in ("50 sites", "400 sites"):
        missed += _shortfalls(title, variants[title], 1, 0.85)
    text = f"""\
## Real fields

Each survey takes 100 sites from one of {len(FIELDS)} [real fields](development.md#what-the-tests-need) that are known everywhere, in one of {len(USUAL)} ways, with
noise of {NOISE} sd. The skewed ones are first made roughly normal. Errors are in sds of the field. The interval score is the interval's width, plus {PENALTY} times the distance
by which it misses. No method is told how the sites were chosen, but for "{named(TOLD)}", which has the true answer.
Ratios are to kriging on the same surveys. With under {FEWEST_FOR_WORST_DESIGN} surveys the figures are rough, and the worst design is left out.

{table(["Method", *COLUMNS], main_rows)}

### By design

The lists of three are for `kriging`, `robust` and {named(TOLD)}, in that order.

{_by_design(usual)}

The simulations that `robust` learns from have looser kin of those nine, and of these **further designs**:

{_by_design(further)}

The **held-out designs** were written after `robust` was fixed, and scored once:

{_by_design(held_out)}

### Other sizes, outlines and designs

{table(["Surveys with", "Method", *COLUMNS], variant_rows)}

Random sites are given a mean chance of being rounds of {rounds}, with 60 surveys of each.

### What each part of `robust` adds

The figures are the RMSE over kriging's, the coverage and the interval score. Without the classifier, the weights are the same for every survey.

{table(["Method", "The nine designs", "Further", "Held out", "Thin outlines"], part_rows)}
"""
    return Section(text, tuple(missed))


def _error_and_score(row: pd.Series) -> str:
    return f"{number(row['rmse_ratio'])}, {row['covered']:.0%}, {number(row['score'])}"
