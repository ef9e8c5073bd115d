"""The sampling models, by the names that saved fits know them by. A new one is one module and one row here."""

from psdash.core.model.sampling.bent_link import BentLink
from psdash.core.model.sampling.ignorable import Ignorable
from psdash.core.model.sampling.known_density import KnownDensity
from psdash.core.model.sampling.learnt_bias import LearntBiasSampling
from psdash.core.model.sampling.log_link import LogLink
from psdash.core.model.sampling.probit_link import ProbitLink
from psdash.core.model.sampling.sampling_model import SamplingModel
from psdash.core.model.sampling.second_field import SecondField

SAMPLING_MODELS: dict[str, type[SamplingModel]] = {
    "ignorable": Ignorable,
    "probit": ProbitLink,
    "log": LogLink,
    "two-field": SecondField,
    "plug-in": KnownDensity,
    "bent": BentLink,
    "learnt": LearntBiasSampling,
}
