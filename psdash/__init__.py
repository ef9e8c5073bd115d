"""Maps and regional means corrected for preferential sampling."""

from importlib.metadata import version

from psdash.core.analysis.comparison import Comparison, compare
from psdash.core.analysis.design.planner import design
from psdash.core.analysis.design.result import Design
from psdash.core.analysis.sensitivity import sensitivity
from psdash.core.analysis.verdict import Verdict, verdict
from psdash.core.data.extras import add_measurements
from psdash.core.data.reading import read_survey
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.core.methods.table import SlowFitWarning, fit
from psdash.core.model.example import example_survey
from psdash.core.model.priors import Gamma, InverseGamma, LogNormal, Normal
from psdash.core.model.simulation import simulate
from psdash.core.posterior.fit import Fit

__version__ = version("psdash")
__all__ = [
    "Comparison",
    "Design",
    "Fit",
    "Gamma",
    "InputError",
    "InverseGamma",
    "LogNormal",
    "Normal",
    "SlowFitWarning",
    "Survey",
    "Verdict",
    "add_measurements",
    "compare",
    "design",
    "example_survey",
    "fit",
    "read_survey",
    "sensitivity",
    "simulate",
    "verdict",
]
