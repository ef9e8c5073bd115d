"""Likelihood ratio tests: of no preference, and of several surveys sharing their covariance parameters."""

from collections.abc import Callable
from dataclasses import replace

import pandas as pd
from scipy import stats

from psdash.core.findings import Finding
from psdash.core.inference.likelihood.kriging_search import kriging_maximum
from psdash.core.inference.likelihood.problem import Problem
from psdash.core.posterior.checks import checked
from psdash.core.units import p_value_text

NO_PREFERENCE, SHARING = "beta = 0", "shared tau2, sigma2 and phi"
SIGNIFICANT = 0.05

Tests = dict[str, tuple[float, int]]  # the gain in log-likelihood, and the degrees of freedom


def sharing_test(problem: Problem, joint: float, maximum_of: Callable[[Problem], float]) -> Tests:
    """`joint` is the maximum with the parameters shared. `maximum_of` finds the mapped survey's own, the same way."""
    shared = [name for name in problem.model.ignoring_sites().parameters if name not in ("mu", *problem.fixed)]
    freedom = len(problem.others) * len(shared)
    if not freedom:
        return {}
    apart = maximum_of(replace(problem, others={}))
    fixed = {name: value for name, value in problem.fixed.items() if name != "mu"}
    for sites in problem.others.values():
        apart += kriging_maximum(replace(problem.ignoring_sites(), sites=sites, others={}, fixed=fixed)).value
    return {SHARING: (apart - joint, freedom)}


def as_table(tests: Tests) -> pd.DataFrame:
    rows = {name: (max(2 * gain, 0), df, stats.chi2.sf(2 * gain, df)) for name, (gain, df) in tests.items()}
    return pd.DataFrame.from_dict(rows, orient="index", columns=["statistic", "df", "p_value"])


def sharing_checks(table: pd.DataFrame) -> list[Finding]:
    if SHARING not in table.index:
        return []
    statistic, freedom, p_value = table.loc[SHARING]
    return [
        checked(
            "shared-covariance",
            p_value >= SIGNIFICANT,
            f"The likelihood ratio is {statistic:.1f} on {freedom:.0f} degrees of freedom ({p_value_text(p_value)}).",
            "The surveys differ in tau2, sigma2 or phi. Look for outliers, or fit the mapped survey alone.",
        )
    ]
