"""Digests by which two surveys are known to be the same."""

import hashlib
from functools import cached_property

import numpy as np

from psdash.core.data.survey_parts.record import SurveyRecord


class SurveyDigests(SurveyRecord):
    @cached_property
    def fingerprint(self) -> str:
        """A digest that is equal for two surveys whose fits describe the same thing.

        Users' scripts hold it, so it must not change.
        """
        digest = hashlib.sha256(ascii((self.transform, list(self.others), list(self.table))).encode())
        labelled = [term.variable for term in self.covariates.mean if term.levels]
        digest.update(self.table.drop(columns=labelled).to_numpy(float).tobytes())
        digest.update(self.region.wkb + self.covariates.identity())
        for name in labelled:
            digest.update(ascii(self.table[name].tolist()).encode())
        if self.transform_parameters:
            digest.update(ascii(self.transform_parameters["power"]).encode())
        if self.axes:
            digest.update(ascii(list(self.axes)).encode())
        if self.has_link:
            digest.update(self.family.encode())
        if self.is_censored and self.limits is not None:
            digest.update(np.nan_to_num(self.limits.to_numpy(float)).tobytes())
        return digest.hexdigest()

    @cached_property
    def measurements_digest(self) -> str:
        """A digest that is equal for two surveys of the same values and region, however they are modelled."""
        rows = self.table[["x", "y", "value"]].to_numpy(float)
        return hashlib.sha256(rows.tobytes() + self.region.wkb).hexdigest()
