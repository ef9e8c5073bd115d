"""Kriging's assumption: the sites were chosen without regard to the field, so where they lie says nothing of it."""

from dataclasses import dataclass

from psdash.core.model.sampling.sampling_model import SamplingModel


@dataclass(frozen=True)
class Ignorable(SamplingModel):
    name = "ignorable"
