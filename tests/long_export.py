"""An invented laboratory export: five analytes in three years, in two units, with non-detects."""

import numpy as np
import pandas as pd

# Each one's usual level and its detection limit, in mg/kg.
ANALYTES = {"Arsenic": (8, 4), "Cadmium": (0.6, 0.3), "Copper": (25, 5), "Lead": (40, 20), "Zinc": (120, 10)}
YEARS = (2019, 2020, 2021)


def long_export(n_sites=40, seed=0):
    """The table as the laboratory gives it, and each row's `truth`: its value in mg/kg, or half of its limit."""
    rng = np.random.default_rng(seed)
    index = pd.MultiIndex.from_product([YEARS, range(n_sites), ANALYTES], names=["year", "site", "analyte"])
    rows = index.to_frame(index=False)
    places = rng.uniform([500_000, 4_700_000], [540_000, 4_720_000], (n_sites, 2)).round()[rows["site"]]
    level, limit = np.array([ANALYTES[name] for name in ANALYTES])[np.arange(len(rows)) % len(ANALYTES)].T
    field = np.sin(places[:, 0] / 6000) * np.cos(places[:, 1] / 7000) - 0.1 * (rows["year"] - 2020)
    measured = (level * np.exp(field + rng.normal(0, 0.2, len(rows)))).round(2)
    is_below, factor = measured < limit, np.where(rows["site"] % 4 == 0, 1000, 1)
    dates = pd.to_datetime({"year": rows["year"], "month": 6, "day": 1 + rows["site"] % 28})
    table = {
        "Site ID": "MW-" + rows["site"].astype(str),
        "Easting": places[:, 0].astype(int),
        "Northing": places[:, 1].astype(int),
        "Sample Date": dates,
        "Parameter": rows["analyte"],
        "Result": (measured * factor).round(2).mask(is_below),
        "Units": np.where(factor > 1, "ug/kg", "mg/kg"),
        "Detection Condition": np.where(is_below, "Not Detected", ""),
        "Reporting Limit": limit * factor,
    }
    return pd.DataFrame(table), rows.assign(truth=np.where(is_below, limit / 2, measured), below=is_below)
