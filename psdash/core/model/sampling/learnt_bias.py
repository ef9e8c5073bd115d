"""Sites chosen by judgement, with no formula for how: kriging is corrected by the bias that it had in like surveys.

The size of the bias is learnt from simulations, in `inference.site_choice`. Each component carries it as an allowance.
"""

from dataclasses import dataclass

from psdash.core.model.sampling.sampling_model import SamplingModel


@dataclass(frozen=True)
class LearntBiasSampling(SamplingModel):
    name = "learnt"
