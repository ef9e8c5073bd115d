"""Averages over surveys, each with its Monte Carlo standard error."""

import math

import pandas as pd

SHARES = ("coverage", "mean_coverage", "power", "warned")


def mean_and_error(values: pd.Series) -> tuple[float, float]:
    values = values.astype(float)
    return float(values.mean()), float(values.sem())


def root_mean_square(values: pd.Series) -> tuple[float, float]:
    """The root mean square, with its standard error by the delta method."""
    square, error = mean_and_error(values.astype(float) ** 2)
    return math.sqrt(square), error / (2 * math.sqrt(square)) if square else 0.0


def share_and_error(outcomes: pd.Series) -> tuple[float, float]:
    """The error is Agresti and Coull's, which is not zero when every outcome is the same."""
    if outcomes.empty:
        return math.nan, math.nan
    hits, count = int(outcomes.sum()), len(outcomes)
    eased = (hits + 2) / (count + 4)
    return hits / count, math.sqrt(eased * (1 - eased) / (count + 4))


def figure_text(row: pd.Series, name: str) -> str:
    """
    >>> figure_text(pd.Series({"bias": -0.0312, "bias_se": 0.024}), "bias")
    '-0.03 ± 0.02'
    """
    value, error = row[name], row[f"{name}_se"]
    if math.isnan(value):
        return "–"
    if name in SHARES:
        places = int(error < 0.0095)
        share = f"{100 * value:.{places}f}%"
        return f"{share} ± {100 * error:.{places}f}" if math.isfinite(error) else share
    if not error > 0:
        return f"{value:.3g}"
    places = max(0, -math.floor(math.log10(error / 1.5)))
    return f"{round(value, places) + 0:,.{places}f} ± {error:,.{places}f}"
