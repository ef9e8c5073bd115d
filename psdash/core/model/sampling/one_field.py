"""What the log link and the probit link share: the signal's own field draws the sites, as strongly as beta says."""

from dataclasses import dataclass

from psdash.core.model.sampling.sampling_model import SamplingModel

ONE_FIELD_CAVEAT = (
    "This rests on the model's assumption that one field explains both the values and where the sites gather. Sites "
    "that cluster for another reason, or a boundary that takes in ground where nobody could sample, can give the same "
    "verdict."
)


@dataclass(frozen=True)
class OneFieldSampling(SamplingModel):
    preference = "beta"
    places_sites = True
    allows_other_clustering = False
    assumption = "the values alone drew the sites, in just the way that the link says"
