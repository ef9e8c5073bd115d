"""The papers' methods on the real fields that `real_fields` gives to `robust`."""

import pandas as pd

from psdash.core.methods.table import METHODS
from validation.field_trials import results, trials
from validation.pieces import Section, named, table
from validation.real_fields import COLUMNS, PAIR, cells, scores

HEADING = "The other methods on real fields"


def section() -> Section:
    others = [name for name in METHODS if name not in (*PAIR, "laplace")]
    # The slow methods fit a part of one repeat. Every fifth survey takes in each design once.
    of_others = [trial for method in others for trial in list(trials([method], 1))[:: 2 if method == "exact" else 5]]
    every = scores(pd.concat([results(trials(["kriging", "laplace"], 2)), results(of_others)]))
    rows = [[named(method), *cells(every.loc[method])] for method in ("laplace", *others)]
    text = f"""\
## {HEADING}

These are slower, so each fits only some of [the surveys above](#real-fields), and its figures are rough.

{table(["Method", *COLUMNS], rows)}
"""
    return Section(text)
