"""A fit's covariance in the terms of a variogram: nugget, partial sill and practical range."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from psdash.core.arrays import Array
from psdash.core.model.covariance import Covariance
from psdash.core.model.model import Model
from psdash.core.model.parameters import SYMBOLS, Theta

# Among a likelihood fit's diagnostics: the standard errors of the logarithms of the two axes' ranges.
LONG_RANGE_ERROR, SHORT_RANGE_ERROR = "log_long_range_error", "log_short_range_error"
INTERVAL = ["estimate", "lower", "upper"]
RANGE = "practical range"
TERMS = {symbol: term for term, symbol in SYMBOLS.items()}


def variogram_terms(
    model: Model, summary: pd.DataFrame, draws: Mapping[str, Array], diagnostics: Mapping[str, float]
) -> pd.DataFrame:
    """A row for each term, with the `symbol` that it follows from, its `estimate`, and its 95% interval."""
    rows = {term: [symbol, *summary.loc[symbol, INTERVAL]] for symbol, term in TERMS.items()}
    # Each range is phi, times its family's multiple, times this power of the ratio.
    powers = (
        {f"{RANGE}, long axis": 0.5, f"{RANGE}, short axis": -0.5} if model.covariance.is_anisotropic else {RANGE: 0}
    )
    estimates = dict(summary["estimate"])
    if held := model.covariance.held:
        estimates["ratio"] = held.ratio
    multiples = _practical_multiples(model, estimates, draws)
    times = f"{np.median(multiples):.3g} × " if np.any(multiples != 1) else ""
    for name, power in powers.items():
        symbol = times + {0: "phi", 0.5: "phi × sqrt(ratio)", -0.5: "phi ÷ sqrt(ratio)"}[power]
        stretch = draws.get("ratio", estimates["ratio"]) ** power if power else 1.0
        if draws:
            ranges = multiples * draws.get("phi", estimates["phi"]) * stretch
            interval = [np.mean(ranges), *np.quantile(ranges, [0.025, 0.975])]
        elif model.covariance.estimates_anisotropy:
            error = diagnostics.get(LONG_RANGE_ERROR if power > 0 else SHORT_RANGE_ERROR, math.nan)
            margin = math.exp(np.minimum(ndtri(0.975) * error, 300))
            interval = multiples * estimates["phi"] * stretch * np.array([1, 1 / margin, margin])
        else:
            interval = multiples * stretch * summary.loc["phi", INTERVAL].to_numpy(float)
        rows[name] = [symbol, *map(float, interval)]
    return pd.DataFrame.from_dict(rows, orient="index", columns=["symbol", *INTERVAL])


def practical_ranges(model: Model, summary: pd.DataFrame, draws: Mapping[str, Array]) -> tuple[float, float]:
    """The estimates of the practical range along the long axis and across it, which isotropy makes equal."""
    ranges = variogram_terms(model, summary, draws, {})["estimate"].filter(like=RANGE)
    return float(ranges.iloc[0]), float(ranges.iloc[-1])


def _practical_multiples(model: Model, estimates: Theta, draws: Mapping[str, Array]) -> Array:
    """The practical range over phi: one number, or one for each draw where the smoothness was sampled."""
    isotropic = replace(model, covariance=Covariance(model.covariance.function))

    def multiple(**changes: float) -> float:
        return isotropic.field_kernel({**estimates, **changes}).function.practical_range

    if "kappa" not in draws:
        return np.asarray(multiple())
    kappas = np.geomspace(draws["kappa"].min(), draws["kappa"].max(), 30)
    return np.interp(draws["kappa"], kappas, [multiple(kappa=kappa) for kappa in kappas])
