"""Summaries of draws, and whether they can be trusted."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from psdash.core.arrays import Array
from psdash.core.findings import Finding
from psdash.core.inference.parameter_table import parameter_table
from psdash.core.posterior.checks import checked
from psdash.core.settings.sampler import SamplerSettings

MOST_R_HAT = 1.01


def diagnose(draws: Mapping[str, Array]) -> pd.DataFrame:
    """Bulk ESS and rank-normalised R-hat (Vehtari et al., 2021). A chain that never moved counts as the worst."""
    from arviz_stats.base import array_stats  # slow to import, and only samplers need it

    with np.errstate(all="ignore"):
        rows = {name: (array_stats.ess(values), array_stats.rhat(values)) for name, values in draws.items()}
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["ess", "r_hat"], dtype=float)
    return table.fillna({"ess": 1.0, "r_hat": np.inf})


def summarise_draws(draws: Mapping[str, Array], diagnosis: pd.DataFrame, fixed: Mapping[str, float]) -> pd.DataFrame:
    rows = {name: (x.mean(), x.std(ddof=1), *np.quantile(x, [0.025, 0.975])) for name, x in draws.items()}
    return parameter_table(rows, fixed).join(diagnosis)


def convergence_checks(summary: pd.DataFrame, settings: SamplerSettings) -> list[Finding]:
    r_hat, ess = summary["r_hat"].dropna(), summary["ess"].dropna()
    agreement = f"The largest R-hat is {r_hat.max():.3f} ({r_hat.idxmax()})"
    size = f"The smallest effective sample size is {ess.min():.0f} ({ess.idxmin()})"
    stopped = f"Sampling stopped at its limit of {settings.max_draws:,} draws per chain. Raise max_draws"
    return [
        checked(
            "chains",
            r_hat.max() <= MOST_R_HAT,
            f"{agreement}; the limit is {MOST_R_HAT}.",
            f"{stopped}; if the traces stay apart, fix {r_hat.idxmax()} or give it a firmer prior.",
        ),
        checked(
            "draws",
            ess.min() >= settings.target_ess,
            f"{size}; the target is {settings.target_ess}.",
            f"{stopped}.",
        ),
    ]
