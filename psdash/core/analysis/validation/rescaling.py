"""Held-out predictions moved from one transform's scale to another's, so that their scores can be compared."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from psdash.core.arrays import Array
from psdash.core.data.transforms import Transform

# Each prediction is stood for by so many equally likely values.
QUANTILES = 200
LEVELS = (np.arange(QUANTILES) + 0.5) / QUANTILES
# The Jacobian is a slope over this many sds of the values each way, since normal scores bend at every knot.
STEP = 0.05


def rescaled(table: pd.DataFrame, own: Transform, common: Transform, observed: Array) -> pd.DataFrame:
    """`table` is on the scale `own`, and `observed` are the same values on the scale `common`."""
    measured = common.inverse(observed)

    def moved(modelled: Array) -> Array:
        """A prediction that the common scale cannot take, such as a negative one under a log, counts as very low."""
        values = own.inverse(modelled)
        return common.forward(np.where(common.accepts(values), values, measured.min() / 2))

    values = moved(table["mean"].to_numpy()[:, None] + table["sd"].to_numpy()[:, None] * ndtri(LEVELS))
    at, step = table["observed"].to_numpy(), STEP * table["observed"].std()
    slopes = (moved(at + step) - moved(at - step)) / (2 * step)
    # CRPS is twice the mean of the quantile losses.
    losses = ((values > observed[:, None]) - LEVELS) * (values - observed[:, None])
    # Where many values are equal, one scale may have no density there, and then there is no log score.
    log_scores = table["log_score"] - np.log(slopes) if (slopes > 0).all() else np.nan
    changes = {
        "mean": values.mean(axis=1),
        "sd": values.std(axis=1),
        "log_score": log_scores,
        "crps": 2 * losses.mean(axis=1),
    }
    return table.assign(observed=observed, **changes)
