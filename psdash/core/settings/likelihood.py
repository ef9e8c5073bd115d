"""The settings that the maximum likelihood methods on a grid share."""

from psdash.core.model.sampling.log_link import LogLink
from psdash.core.settings.grid import OneFieldGridSettings


class LikelihoodSettings(OneFieldGridSettings):
    takes_other_surveys = True

    @property
    def sampling_model(self) -> LogLink:
        return LogLink()
