"""What a fit was asked to be, in a form that outlives the server."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import xarray as xr

from psdash.core.data.files import File
from psdash.core.data.survey import Survey
from psdash.core.methods.table import checked_request
from psdash.core.posterior.saved.container import Groups, pack, to_json, unpack
from psdash.core.posterior.saved.fit_file import settings_as_data, settings_from_data
from psdash.core.posterior.saved.survey_groups import survey_from, survey_groups

KIND = "request"


class Request(NamedTuple):
    survey: Survey
    method: str
    settings: Mapping[str, Any]

    def settled(self) -> "Request":
        """This request with its seed drawn, so that running it again gives the same fit.

        Raises `InputError` if it cannot be met.
        """
        return self._replace(settings=checked_request(*self).as_dict())

    def to_bytes(self) -> bytes:
        described = xr.Dataset(attrs={"description": to_json({"settings": settings_as_data(self.settings)})})
        return pack(KIND, {"/psdash": described, **survey_groups(self.survey)}, {"method": self.method})

    @classmethod
    def read(cls, file: File) -> "Request":
        def build(groups: Groups) -> "Request":
            settings = settings_from_data(json.loads(groups["/psdash"].attrs["description"])["settings"])
            return cls(survey_from(groups), str(groups["/"].attrs["method"]), settings)

        return unpack(KIND, file, build)
