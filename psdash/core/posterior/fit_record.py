"""All that a fit holds, and so all that its file does."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from psdash.core.arrays import Array
from psdash.core.data.survey import Survey
from psdash.core.findings import Finding
from psdash.core.model.model import Model
from psdash.core.model.priors import Prior
from psdash.core.posterior.posterior import Posterior
from psdash.core.posterior.provenance import now, software_versions
from psdash.core.posterior.tail import NO_TAIL, Tail


@dataclass(frozen=True, eq=False, repr=False)
class FitRecord:
    """The attributes of a `Fit`, which describes them."""

    method: str
    survey: Survey
    model: Model
    settings: Mapping[str, Any]
    parameters: pd.DataFrame
    posterior: Posterior
    findings: Sequence[Finding]
    draws: Mapping[str, Array] = field(default_factory=dict)
    priors: Mapping[str, Prior] = field(default_factory=dict)
    log_likelihood: float | None = None
    log_density_ratio: Array | None = None
    tests: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=["statistic", "df", "p_value"]))
    diagnostics: Mapping[str, float] = field(default_factory=dict)
    search_path: Mapping[str, Array] = field(default_factory=dict)
    made_at: str = field(default_factory=now)
    made_with: Mapping[str, str] = field(default_factory=software_versions)
    evidence: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    notes: Sequence[str] = field(default_factory=list)
    tail: Tail = NO_TAIL
