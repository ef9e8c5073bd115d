"""The public names that need no plotting library. `psdash` hands them on when the first is asked for."""

from psdash.core.analysis.answers.answers import Answers, answer
from psdash.core.analysis.answers.change import Change, change
from psdash.core.analysis.answers.exposure import weighted_mean
from psdash.core.analysis.answers.limits import area_above, limit_areas
from psdash.core.analysis.answers.screening import Screening, screen
from psdash.core.analysis.answers.totals import total
from psdash.core.analysis.comparison import Comparison, compare
from psdash.core.analysis.design.planner import design
from psdash.core.analysis.design.result import Design
from psdash.core.analysis.explore.declustering import declustered_mean
from psdash.core.analysis.explore.directions import variogram_map
from psdash.core.analysis.explore.distribution import Distribution, distribution
from psdash.core.analysis.explore.k_function import k_function
from psdash.core.analysis.explore.preference import PreferenceTest, preference_test, sampling_density
from psdash.core.analysis.explore.variogram import variogram
from psdash.core.analysis.exports.rasters import save_maps, save_simulations
from psdash.core.analysis.exports.script import python_code
from psdash.core.analysis.exports.tables import draws_table, predict_at, save_table
from psdash.core.analysis.exports.zones import zone_means
from psdash.core.analysis.figures.saving import save_figure
from psdash.core.analysis.fitting import fit
from psdash.core.analysis.sensitivity import sensitivity
from psdash.core.analysis.study.result import Study
from psdash.core.analysis.study.run import load_study, study
from psdash.core.analysis.validation.result import Validation
from psdash.core.analysis.validation.run import cross_validate
from psdash.core.analysis.verdict import Verdict, verdict
from psdash.core.data.covariate_layers.attaching import with_covariates
from psdash.core.data.extras import add_measurements
from psdash.core.data.leaving_out import leave_out
from psdash.core.data.read_survey import read_survey
from psdash.core.data.remodelling import with_family, with_sites_chosen, with_transform
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.core.methods.table import SlowFitWarning
from psdash.core.model.priors import Gamma, InverseGamma, LogNormal, Normal
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.loading import load
from psdash.core.simulation.example import example_survey
from psdash.core.simulation.simulate import simulate

__all__ = [
    "Answers",
    "Change",
    "Comparison",
    "Design",
    "Distribution",
    "Fit",
    "Gamma",
    "InputError",
    "InverseGamma",
    "LogNormal",
    "Normal",
    "PreferenceTest",
    "Screening",
    "SlowFitWarning",
    "Study",
    "Survey",
    "Validation",
    "Verdict",
    "add_measurements",
    "answer",
    "area_above",
    "change",
    "compare",
    "cross_validate",
    "declustered_mean",
    "design",
    "distribution",
    "draws_table",
    "example_survey",
    "fit",
    "k_function",
    "leave_out",
    "limit_areas",
    "load",
    "load_study",
    "predict_at",
    "preference_test",
    "python_code",
    "read_survey",
    "sampling_density",
    "save_figure",
    "save_maps",
    "save_simulations",
    "save_table",
    "screen",
    "sensitivity",
    "simulate",
    "study",
    "total",
    "variogram",
    "variogram_map",
    "verdict",
    "weighted_mean",
    "with_covariates",
    "with_family",
    "with_sites_chosen",
    "with_transform",
    "zone_means",
]
