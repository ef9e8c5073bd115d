"""The table of estimates and intervals that every method ends in."""

from collections.abc import Mapping

import pandas as pd


def parameter_table(rows: Mapping[str, tuple[float, ...]], fixed: Mapping[str, float]) -> pd.DataFrame:
    every = {**rows, **{name: (value, 0.0, value, value) for name, value in fixed.items()}}
    return pd.DataFrame.from_dict(every, orient="index", columns=["estimate", "sd", "lower", "upper"], dtype=float)
